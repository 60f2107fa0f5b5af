"""Districts, saved areas, and the files that they come from."""

from noroshi.wording.text import Wording


class DistrictText:
    UNKNOWN_FORMAT = Wording(
        "this is not a zipped shapefile, GeoJSON or KML",
        "シェープファイル（ZIP）、GeoJSON、KML のどれでもありません。",
    )
    SHAPEFILE_INCOMPLETE = Wording(
        "a shapefile needs its .shp and its .dbf; give the whole zip, as it was downloaded",
        "シェープファイルには .shp と .dbf の両方が必要です。"
        "ダウンロードした ZIP をそのまま指定してください。",
    )
    DAMAGED = Wording(
        "the file is damaged or cut short; download or save it again",
        "ファイルが壊れているか、途中で切れています。ダウンロードか保存をやり直してください。",
    )
    NO_POLYGONS = Wording(
        "the file holds no polygons; give a zipped shapefile, GeoJSON or KML that has some",
        "面のデータがありません。面を含むシェープファイル（ZIP）、GeoJSON、KML "
        "を指定してください。",
    )
    NEEDS_PYPROJ = Wording(
        "its coordinates are not JGD latitude and longitude; take that edition of the file, or "
        "install noroshi[simulate], which converts them",
        "座標が世界測地系の緯度経度ではありません。緯度経度版のファイルを使うか、"
        "座標を変換できる noroshi[simulate] の導入を運用者に依頼してください。",
    )
    UNKNOWN_SYSTEM = Wording(
        "its coordinate system is not one that we know", "ファイルの座標系を判別できません。"
    )
    TOO_MANY_POINTS = Wording(
        "the polygons have more than {most:,} points", "頂点が多すぎます（{most:,}個まで）。"
    )
    NOT_DISTRICTS = Wording(
        "these are not e-Stat's small-area boundaries, which have KEY_CODE, a name and JINKO",
        "e-Stat の「小地域（町丁・字等）」の境界データではありません。",
    )
    NOT_A_COUNT = Wording(
        "{field} is {text:q}, which is not a count",
        "人口または世帯数（{field}）の{text:q}を数として読めません。",
    )
    TOO_MANY = Wording(
        "{town} has more than {most:,} districts", "{town}の地区が多すぎます（{most:,}件まで）。"
    )
    FAR_AWAY = Wording(
        "the districts of {town} are far from it; check the file's coordinate system",
        "地区の位置が{town}から離れすぎています。ファイルの座標系を確認してください。",
    )
    OTHER_TOWNS = Wording(
        "the file holds only other municipalities, such as {towns:list}",
        "対象の市区町村が含まれていません。このファイルは{towns:list}などのものです。",
    )
    NO_SUCH_DISTRICT = Wording(
        "there is no district {code:q}; choose the districts again",
        "地区{code:q}が見つかりません。地区を選び直してください。",
    )
    NONE_IMPORTED = Wording(
        "no districts have been imported for {town}", "{town}の地区は取り込まれていません。"
    )
    NO_MATCH = Wording("no district is named {words:q}", "{words:q}に当たる地区はありません。")
    NO_TOWNS = Wording(
        "this account has no municipalities", "このアカウントには担当の市区町村がありません。"
    )
    NO_SUCH_AREA = Wording(
        "that saved area has been deleted; choose the area again",
        "その登録区域は削除されています。区域を選び直してください。",
    )
    NAME_TAKEN = Wording(
        "an area named {name:q} is already saved", "{name:q}という区域はすでに登録されています。"
    )
    BAD_NAME = Wording(
        "an area's name goes into messages, so it needs 1 to {most} characters that phones show",
        "区域の名前は本文に入ります。携帯電話に送れる文字で、{most}文字以内にしてください。",
    )
    TOO_MANY_AREAS = Wording(
        "a municipality may have {most} saved areas",
        "登録できる区域は、1市区町村に{most}件までです。",
    )
    FILE_OUTSIDE = Wording(
        "the file's polygons are all outside your municipalities",
        "ファイルの範囲は、すべて担当の市区町村の外にあります。",
    )
