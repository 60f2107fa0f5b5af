"""Why the console's HTTP server refuses a request."""

from noroshi.wording.text import Wording


class WebText:
    """Requests that HTTP itself refuses."""

    TOO_MANY_STREAMS = Wording(
        "too many consoles and displays are open", "開いているコンソールと表示画面が多すぎます。"
    )
    TOO_LARGE = Wording(
        "the request is past the limit of {most:,} bytes",
        "大きさの上限（{most:,}バイト）を超えています。",
    )
    TOO_SLOW = Wording(
        "the request's body came too slowly", "データの送信に時間がかかりすぎています。"
    )
    CROSS_SITE = Wording(
        "the request came from another site's page",
        "別のサイトのページからの操作は受け付けません。",
    )
    UNIDENTIFIED = Wording(
        "log in, or send a token that is still valid",
        "ログインしていないか、有効期限が切れています。もう一度ログインしてください。",
    )
    CSRF = Wording(
        "send the session's csrf value as {header}",
        "別の画面でログインし直したようです（{header} の不一致）。再読み込みしてください。",
    )
    NEEDS_TLS = Wording(
        "logging in from another machine needs TLS: set web.certificate or web.trusted_proxies, "
        "or web.allow_plain within a VPN",
        "ほかの端末からのログインには HTTPS が必要です。"
        "web.certificate か web.trusted_proxies を、"
        "VPN 内なら web.allow_plain を設定してください。",
    )
    NOT_FOUND = Wording("Not Found", "見つかりません。")
    WRONG_METHOD = Wording("Method Not Allowed", "この URL では、そのメソッドは使えません。")


class MapText:
    """The map's tiles."""

    BAD_TILE_SOURCE = Wording(
        'give "gsi", "none", an .mbtiles or .pmtiles file, or a tile server\'s URL '
        "with z, x and y each in braces",
        '"gsi"、"none"、.mbtiles か .pmtiles のファイル、'
        "または z・x・y を波かっこで囲んだタイルサーバーの URL を指定してください。",
    )
    NOT_TILES = Wording(
        "it is not an MBTiles file or a PMTiles file of version 3, or it is damaged",
        "MBTiles・PMTiles（第3版）のファイルではないか、壊れています。",
    )
    NOT_PICTURES = Wording(
        "it has no PNG, JPEG or WebP tiles; vector tiles cannot be shown",
        "PNG・JPEG・WebP のタイルがありません。ベクトルタイルは表示できません。",
    )
    TILES_TOO_SLOW = Wording(
        "the file of tiles is taking too long to read",
        "地図ファイルの読み込みに時間がかかりすぎています。",
    )
