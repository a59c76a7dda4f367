"""One module for each family of file formats. Each turns files into a `RawCross`."""
