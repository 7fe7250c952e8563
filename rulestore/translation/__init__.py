"""The decoder and the generator put together: inputs, results, stored models and streaming.

The modules are imported one by one, since most of them load Numba and the options must not.
"""
