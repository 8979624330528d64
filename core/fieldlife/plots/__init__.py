"""The numbers behind each chart, as arrays. NaN marks what is undefined."""
