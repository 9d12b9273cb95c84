"""Taking apart whatever a user passes as an estimator. No other folder looks into one.

An estimator is a tree of pipelines and unions (``parts``). Its leaves are ``extractors``, which
make features of signals. The rest is its ``tail``, whose *table steps* scale, select or mix those.
It is built of ``stand_ins``. ``tracing`` describes the columns of a fitted estimator.
"""
