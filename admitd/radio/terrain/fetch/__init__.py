"""Gets elevation tiles from the web, for `admitd terrain fetch`."""
