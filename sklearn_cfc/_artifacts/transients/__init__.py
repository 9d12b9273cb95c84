"""What shows in the steps between samples: spikes, gaps, dead channels and regular pulses."""
