"""Errors and notes about a cell table."""

from noroshi.wording.text import Wording


class CellsText:
    COVERAGE_WORKED_OUT = Wording(
        "no municipality given, so worked out from position and radius",
        "市区町村の指定がないため、位置と半径から求めました",
    )
    EVERY_WARD = Wording(
        "in most designated cities that means every ward, unless N03 boundaries are set",
        "N03 の境界データを設定しない場合、多くの政令指定都市ではすべての区が対象になります",
    )
    BOUNDARIES_INCOMPLETE = Wording(
        "the boundaries lack {count:,} municipalities, which keep default outlines",
        "境界データにない{count:,}市区町村には、既定の境界を使います",
    )
    SERVES_NEAREST = Wording(
        "the cell touches no municipality, and serves the nearest",
        "セルがどの市区町村にもかからないため、最寄りの市区町村に割り当てました",
    )
    SERVES_NONE = Wording(
        "the cell touches no municipality and none is within {km:g} km, so it will never ring; "
        "check its position",
        "セルがどの市区町村にもかからず、{km:g}km以内にもないため、鳴ることはありません。"
        "位置を確かめてください",
    )
    FAR_FROM_MUNICIPALITY = Wording(
        "the cell is over {km} km from a municipality that it names, such as {code} {name}; it "
        "will ring for that one, so check the code and the position",
        "セルが、指定された市区町村（{code} {name} など）から{km}km以上離れています。"
        "その市区町村の警報で鳴るため、コードと位置を確かめてください",
    )
    MANY_ROWS = Wording(
        "{count:,} rows (lines {lines:list} and more): {note}",
        "{count:,}行（{lines:list}行目ほか）：{note}",
    )
    NO_SUCH_COLUMN = Wording(
        "the header has no column {missing} (or lac and sac, for UMTS)",
        "見出し行に列 {missing}（UMTS では lac と sac）がありません",
    )
    ECI_AND_SAC = Wording(
        "it has both eci and sac; give each its own row",
        "eci と sac の両方があります。別々の行に分けてください",
    )
    ECI_AND_NCI = Wording(
        "it has both eci and nci; give each its own row",
        "eci と nci の両方があります。別々の行に分けてください",
    )
    NO_GNB_BITS = Wording(
        "an NR cell needs gnb_bits, the length of its gNB's id (22 to 32), in its row or in the"
        " configuration's [cells]",
        "NR のセルには gNB ID の長さ gnb_bits（22～32）が必要です。行に書くか、設定の [cells] で"
        "指定してください",
    )
    GNB_BITS_DISAGREE = Wording(
        "the cell is on the same gNB as that of line {line}, and has another gnb_bits",
        "{line}行目のセルと同じ gNB のセルですが、gnb_bits が異なります",
    )
    NR_PASSED_OVER = Wording(
        "passed over: not LTE but NR, which loads once gnb_bits is set in the configuration's"
        " [cells]",
        "除外：NR のセルは、設定の [cells] に gnb_bits を指定すると読み込まれます",
    )
    IN_TWO_TABLES = Wording(
        "the cell {cell} is in {table} too", "セル {cell} は {table} にも記載されています"
    )
    OF_TABLE = Wording("{table}: {note}", "{table}：{note}")
    NO_RADIUS = Wording("it is empty, and so is the municipality", "空欄で、市区町村も空欄です")
    NOT_LTE = Wording(
        "passed over: not LTE, so the export gives no address to warn",
        "除外：LTE 以外のセルは、このデータからは配信先を特定できません",
    )
    BAD_VALUE = Wording(
        "passed over: the {column} is missing or impossible",
        "除外：{column} がないか、ありえない値です",
    )
    BAD_POSITION = Wording(
        "passed over: the position is missing or impossible", "除外：位置がないか、ありえない値です"
    )
    ABROAD = Wording("passed over: another country's network", "除外：国外のネットワークです")
    NO_RANGE = Wording("no range", "到達距離がありません")
    RANGE_TOO_LONG = Wording("a range past LTE's reach", "到達距離が LTE の限界を超えています")
    RANGE_ASSUMED = Wording("{cause}; taken as {metres:,} m", "{cause}。{metres:,}mとして扱います")
    LATEST_KEPT = Wording(
        "the cell is listed again with another {heading}; the latest is kept",
        "同じセルが別の {heading} でも記載されています。最新のものを使います",
    )
    ROWS_DISAGREE = Wording(
        "the cell of line {line} is listed again with another {heading}",
        "{line}行目のセルが、別の {heading} でもう一度記載されています",
    )
    ROWS_JOINED = Wording(
        "the cell is on another row too, and serves the municipalities of both",
        "同じセルが別の行にもあるため、両方の行の市区町村を対象にします",
    )
    SEVERAL_NETWORKS = Wording(
        "the export holds several networks ({networks}); a core serves its own",
        "データに複数のネットワーク（{networks}）が含まれています。"
        "コアネットワークが配信できるのは自網のセルだけです",
    )
    NO_CELLS = Wording("it holds no cells", "セルがありません")
    ROWS = Wording(
        "{count:,} {count:row|rows} ({count:line|lines} {lines:list}): {note}",
        "{count:,}行（{lines:list}行目）：{note}",
    )
