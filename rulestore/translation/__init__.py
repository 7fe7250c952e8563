"""The decoder and the generator put together: training, translating, tuning and evaluating.

The modules are imported one by one, since most of them load Numba and the options must not.
"""
