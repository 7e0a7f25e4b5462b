"""The vertices and rays of the recourse's dual."""
