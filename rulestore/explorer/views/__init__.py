"""One module for each part of the explorer. Each holds a Flask blueprint named `pages`."""
