"""A telegram's stored entry, for tests that write a journal by hand."""


def stored_entry(number, **values):
    absent = ["kind", "title", "status", "issued", "message", "identifier", "serial"]
    empty = ["events", "regions", "municipalities", "continuing", "ended", "problems"]
    return {
        "id": number,
        "received": "2026-03-01T03:00:00.000+00:00",
        "feed": "line",
        "action": "rejected",
        "reason": "not a telegram",
        "cells": 0,
        "too_old": False,
        **dict.fromkeys(absent),
        **{key: [] for key in empty},
        **values,
    }
