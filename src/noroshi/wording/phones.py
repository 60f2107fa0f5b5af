"""The kinds of phone, and what an officer is told about them."""

from noroshi.wording.text import Wording


class PhoneText:
    DOCOMO = Wording("DOCOMO phones", "ドコモの端末")
    RAKUTEN = Wording("Rakuten phones", "楽天モバイルの端末")
    SOFTBANK = Wording("SoftBank phones", "ソフトバンクの端末")
    KDDI_50 = Wording("KDDI phones (440-50, -51, -52)", "KDDIの端末（440-50・51・52）")
    KDDI_54 = Wording("KDDI phones (440-54)", "KDDIの端末（440-54）")
    VISITORS = Wording("phones of visitors from abroad", "海外からの来訪者の端末")
    ROAMING = Wording("roaming {phones}", "ローミング中の{phones}")

    MISSED = Wording(
        "It will not reach {phones:list}. Tell their users in another way too.",
        "{phones:list}には届きません。ほかの手段でも伝えてください。",
    )
    RINGS_AGAIN = Wording(
        "It is on the air for over {minutes} minutes, so {phones:list} may ring more than once.",
        "配信時間が{minutes}分を超えるため、{phones:list}は繰り返し鳴ることがあります。",
    )
    SAME_TEXT = Wording(
        "This very text was on the air here within the last hour, so a phone with two SIMs may "
        "drop it as a repeat. Change it, for example by adding the time.",
        "同じ本文が1時間以内にこの地域で配信されています。SIM が2枚の端末では、重複とみなされて"
        "表示されないことがあります。時刻を書き加えるなど、本文を変えてください。",
    )
