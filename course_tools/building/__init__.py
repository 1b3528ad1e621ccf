"""`course build`: fresh outputs for the lessons, and blank labs from the solutions."""
