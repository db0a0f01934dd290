"""HighwayEnv's `highway-fast-v0`. Edouard Leurent, "An Environment for Autonomous Driving
Decision-Making".

Inside, lanes and offsets are Wheelbase's: lane 0 is the rightmost, and left is positive. Only
`sensing` and `starts` speak in HighwayEnv's terms, which are the other way round.
"""
