"""Every reason, health cause and error: a code with its values, in English and Japanese.

`text` has the machinery. Each other module holds the sentences of the package that it is named for.
"""
