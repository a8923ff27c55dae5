"""The changing growth of release 1.0, for programs that import its parts. The advice does not use it."""
