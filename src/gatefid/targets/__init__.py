"""The ideal gate as a matrix, a circuit, a tableau or a product of blocks, and its loading."""
