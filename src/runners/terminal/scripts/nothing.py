pass  # pdb needs a program to stop in.
