"""Signals in, tables out: a study is measured once, and can then be asked many questions.

``measure_study`` and the two comparisons open their signals (``_reading``), and pass them to
``_run.run_study``. That measures them (``_measuring``, ``_cache``) and returns a ``Study``, whose
``_record`` is all that the tests and the decoding need (``_questions``).
"""
