"""When a site's outputs act, as a safety manager writes it."""

from noroshi.reports.model import IntensityClass, TsunamiLevel
from noroshi.sites.rules.fields import RuleFields, tsunami_label
from noroshi.sites.rules.words import in_english, in_japanese
from noroshi.sites.site import OWN_DEVICE
from noroshi.wording.text import Language

__all__ = ["DEFAULT_RULES", "Rule", "tsunami_label"]


class Rule(RuleFields):
    """One trigger, such as `intensity`, `tsunami` or `measured`, and what it drives."""

    def describe(self, language: Language = "en") -> str:
        """The rule in plain words."""
        return in_japanese(self) if language == "ja" else in_english(self)


# For a site whose own device no rule names.
DEFAULT_RULES = (
    Rule(name="default", outputs=(OWN_DEVICE,), intensity=IntensityClass.FOUR),
    Rule(name="default-tsunami", outputs=(OWN_DEVICE,), tsunami=TsunamiLevel.WARNING),
)
