"""Where release 0.2.0 had the classes that its pickles name. There is nothing to use here."""
