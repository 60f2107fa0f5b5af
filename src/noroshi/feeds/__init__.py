"""Inputs: the JMA socket, DMDATA and Atom; and the splitter."""
