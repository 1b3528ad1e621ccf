"""`course gradescope`: an autograder for one lab, and what it runs there."""
