"""How code is compiled with Numba, cached on disk, and given named fields to work on."""
