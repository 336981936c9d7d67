"""Building blocks for compiled kernels. Code that kernels in several files inline lives here."""
