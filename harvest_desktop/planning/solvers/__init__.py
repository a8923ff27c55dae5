"""What waiting is worth: figures in, figures out."""
