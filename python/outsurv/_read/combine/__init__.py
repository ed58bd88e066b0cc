"""The fifth stage: the checked pieces of all the files to one tidy frame."""
