"""Maps of the inundation, in the forms in which towns have them."""
