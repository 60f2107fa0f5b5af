"""Plans the phone-to-phone relay around base stations that have failed."""
