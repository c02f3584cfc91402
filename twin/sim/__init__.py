"""The SimPy model. Its processes write one flat event log.

Read it in this order: `uav.py` flies a sortie, `dispatcher.py` has the plan made again after a surprise, and
`mission.py` starts a run, stops it, and goes on with it later.
"""
