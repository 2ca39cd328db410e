"""The workbench's state: the survey, the model, and what is derived from them.

Each object is given the others that it needs by `ui/session.py`. No widget belongs here.
"""
