"""Charts, each described once: `svg` draws them for the page and `mpl` as matplotlib figures."""
