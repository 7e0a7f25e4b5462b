"""The model on listed values of z."""
