"""What users pass: the gate, epochs, rows made of pieces, channels and bands."""
