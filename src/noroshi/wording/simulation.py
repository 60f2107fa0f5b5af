"""The simulator's errors, and its notes on a scenario."""

from noroshi.wording.text import Wording


class SimulationText:
    WEST_OR_EAST = Wording(
        'with a straight border, warning.municipalities is "west" or "east"',
        '境界が直線の場合、warning.municipalities は "west" か "east" です',
    )
    NO_MUNICIPALITY = Wording(
        "no municipality lies at this town", "この範囲には市区町村がありません"
    )
    NONE_AT_TOWN = Wording(
        "none is at this town, which has {towns}",
        "どれもこの範囲にありません。範囲内の市区町村：{towns}",
    )
    CANNOT_READ = Wording("cannot read it: {cause}", "読み込めません：{cause}")
    SEVERAL_JSON_FILES = Wording(
        "this archive holds several JSON files; unpack the right one",
        "JSON ファイルが複数入っています。使うものを展開してください",
    )
    BAD_JSON = Wording("not valid JSON: {cause}", "JSON として正しくありません：{cause}")
    LINE = Wording("line {line}", "{line} 行目")
    FEATURE = Wording("feature {number}", "{number} 番目の地物")
    NOT_A_FEATURE = Wording("this is not a GeoJSON feature", "GeoJSON の地物ではありません")
    BAD_COORDINATES = Wording(
        "the coordinates are not longitude then latitude, in degrees",
        "座標が度単位の経度、緯度の順になっていません",
    )
    NEEDS_OSMIUM = Wording(
        "OSM files need osmium: pip install '.[simulate]' in its checkout",
        "OSM ファイルには osmium が必要です。ソースのフォルダーで pip install '.[simulate]' を"
        "実行してください",
    )
    BAD_OSM = Wording(
        "cannot read it as OSM data: {cause}", "OSM データとして読み込めません：{cause}"
    )
    OVERPASS_UNFINISHED = Wording(
        "Overpass did not finish: {remark}", "Overpass の処理が完了していません：{remark}"
    )
    NOT_OVERPASS = Wording(
        "this is not Overpass's JSON with ways and nodes",
        "way と node を含む Overpass の JSON ではありません",
    )
    UNKNOWN_ROAD_FORMAT = Wording(
        "roads must be OSM PBF or XML, Overpass JSON or GeoJSON",
        "道路は OSM の PBF か XML、Overpass の JSON、GeoJSON のいずれかで指定してください",
    )
    TOO_MANY_POINTS = Wording(
        "it has over {limit:,} points; give an [area]",
        "点が {limit:,} 個を超えています。[area] で範囲を指定してください",
    )
    NO_WALKABLE_ROAD_IN_AREA = Wording(
        "it has no road that can be walked inside the scenario's [area]",
        "シナリオの [area] の中に歩ける道路がありません",
    )
    NO_WALKABLE_ROAD = Wording("it has no road that can be walked", "歩ける道路がありません")
    TOO_MANY_STATIONS = Wording(
        "stations.spacing_m makes more than {limit:,} stations",
        "この stations.spacing_m では基地局が {limit:,} 局を超えます",
    )
    NO_COVERAGE = Wording(
        "no station covers any of the town", "この範囲をカバーする基地局がありません"
    )
    NO_SUCH_CELL = Wording("the town has no cell {cell:q}", "この範囲にセル{cell:q}はありません")
    BAD_MESH_CODE = Wording(
        "this is not the code of a square of 1 km or less",
        "1 km 以下のメッシュのコードではありません",
    )
    MIXED_MESH = Wording(
        "the mesh must have squares, all of one size", "同じ大きさのメッシュが1つ以上必要です"
    )
    ROADLESS_RESIDENTS = Wording(
        "{people:,.0f} residents of squares with no road are left out.",
        "道路のないメッシュの住民 {people:,.0f} 人は除外しました。",
    )
    BAD_POPULATION = Wording(
        "it puts {people:,.0f} people on the town's roads, and a run takes 1 to {limit:,};"
        " check [area] and people.mesh_share",
        "道路上の人数が {people:,.0f} 人になります。扱えるのは 1〜{limit:,} 人です。[area] と"
        " people.mesh_share を確認してください",
    )
    TOO_MANY_PEOPLE = Wording(
        "it lists more than {limit:,} people", "人数が {limit:,} 人を超えています"
    )
    NOBODY_LISTED = Wording("it lists nobody", "人が1人も載っていません")
    NO_ROAD_IN_AREA = Wording(
        "no road lies inside the scenario's [area]", "シナリオの [area] の中に道路がありません"
    )
    BAD_POINT = Wording(
        "a point is [latitude, longitude], such as [41.77, 140.72]",
        "地点は [41.77, 140.72] のように [緯度, 経度] で指定してください",
    )
    SEVERAL_SOURCES = Wording(
        "give only one of {keys:list} and {last}",
        "{keys:list}、{last} は、どれか1つだけ指定してください",
    )
    NO_SOURCE = Wording("give one of {keys:list}", "{keys:list} のどれかを指定してください")
    BAD_AREA = Wording(
        "south must be less than north, and west less than east",
        "south は north より、west は east より小さくしてください",
    )
    NO_SUCH_LAYOUT = Wording(
        "layout {layout:q} is not in layouts: {layouts:list}",
        "配置{layout:q}は layouts にありません：{layouts:list}",
    )
    PATH_LOSS_NEEDS_HOPS = Wording(
        "collisions take time, so path_loss needs a number of hops_per_step",
        "衝突には時間がかかるため、path_loss では hops_per_step に数値が必要です",
    )
    NO_TOWN = Wording(
        "say where the town is: give roads.file, roads.grid_m or [area]",
        "roads.file、roads.grid_m、[area] のどれかで場所を指定してください",
    )
    TOO_MANY_STEPS = Wording(
        "duration_s / step_s is past the limit of {limit:,} steps",
        "duration_s / step_s が上限の {limit:,} ステップを超えています",
    )
    STEP_TOO_LONG = Wording(
        "step_s is longer than duration_s, so nobody would move",
        "step_s が duration_s より長いため、誰も移動しません",
    )
    BAD_STRATEGIES = Wording(
        "strategies must name at least one, and none twice",
        "strategies は重複なしで1つ以上指定してください",
    )
    BAD_CHANGE = Wording(
        "{text:q} is not KEY=VALUE, such as people.count=500",
        "{text:q}は people.count=500 のような KEY=VALUE の形ではありません",
    )
    NOT_A_TABLE = Wording(
        "cannot set {key}: {table} is not a table",
        "{key} を設定できません：{table} はテーブルではありません",
    )
    MISSPELT_SETTING = Wording(
        "there is no such setting; did you mean {near}?",
        "この設定項目はありません。{near} の誤りではありませんか",
    )
    NO_SUCH_SETTING = Wording(
        "there is no such setting; there are {known:list}",
        "この設定項目はありません。使える項目：{known:list}",
    )
    MISSING = Wording("this is missing", "指定が必要です")
    NOT_THIS_VALUE = Wording("{cause}, not {value}", "{cause}（指定された値：{value}）")
    BAD_HOPS = Wording(
        'radio.hops_per_step: give a number from 1 to 10,000, or "unlimited"',
        'radio.hops_per_step：1〜10,000 の数値か "unlimited" を指定してください',
    )
    NO_SUCH_SCENARIO = Wording(
        "there is no such file; built in are {names:list}",
        "ファイルがありません。組み込みのシナリオ：{names:list}",
    )
    TOO_MANY_CASES = Wording(
        "sweep.vary makes more than {limit:,} cases",
        "sweep.vary の組み合わせが {limit:,} 通りを超えます",
    )
    NO_SHELTER_LISTED = Wording("it lists no shelter", "避難場所が載っていません")
    SHELTERS_UNMARKED = Wording(
        "{file} does not say which shelters are for {hazard}, so all are used.",
        "{file} には {hazard} に対応する避難場所の区別がないため、すべて使います。",
    )
    NO_SHELTER_FOR_HAZARD = Wording(
        'no shelter is marked for {hazard}; set shelters.hazard, or make it "any"',
        '{hazard} に対応する避難場所がありません。shelters.hazard を変えるか "any" にしてください',
    )
    NO_SHELTER_IN_REACH = Wording(
        "no shelter can be reached: the nearest, {name:q}, is {gap_m:,} m from a road, and"
        " shelters.reach_m is {reach_m:g}",
        "到達できる避難場所がありません。最も近い{name:q}でも道路から {gap_m:,} m あり、"
        "shelters.reach_m は {reach_m:g} です",
    )
    SHELTERS_UNUSED = Wording(
        "Shelters over {reach_m:g} m from any road are not used ({count:,}): {names:list}",
        "道路から {reach_m:g} m より遠い避難場所は使いません（{count:,} か所）：{names:list}",
    )
    TOO_MANY_GRID_POINTS = Wording(
        "the roads would have over {limit:,} points; take a smaller [area] or a larger"
        " roads.block_m",
        "道路の点が {limit:,} 個を超えます。[area] を狭めるか roads.block_m を大きくしてください",
    )
    ROADS_HAVE_NO_LENGTH = Wording("the roads have no length", "道路の長さが 0 です")
    TOWN_TOO_LARGE = Wording(
        "the town is {km:,.0f} km across, and the limit is {limit_km} km; give a smaller [area]",
        "範囲の幅が {km:,.0f} km あり、上限は {limit_km} km です。[area] を狭めてください",
    )
    GENERATED_STREETS = Wording(
        "The streets are a generated grid, not the real ones.",
        "道路は自動生成した格子で、実際のものではありません。",
    )
    NEEDS_NUMBA = Wording(
        "the simulator needs numba: pip install '.[simulate]' in its checkout",
        "シミュレータには numba が必要です。ソースのフォルダーで pip install '.[simulate]' を実"
        "行してください",
    )
    STRANDED_PEOPLE = Wording(
        "{stranded:,} of {people:,} people have no road to a shelter and stay where they are,"
        " one of them at {lat:.5f}, {lon:.5f}.",
        "{people:,} 人のうち {stranded:,} 人は避難場所への道がなく、その場に留まります（例："
        "{lat:.5f}, {lon:.5f}）。",
    )
    GEOCAST_NO_FAILURE = Wording(
        "Geocast adds nothing here: no station has failed; see [failures].",
        "停止した基地局がないため、ジオキャストの効果はありません。[failures] を確認してください。",
    )
    GEOCAST_NO_NEIGHBOUR = Wording(
        "Geocast adds nothing here: no failed station in the warned area has a working neighbour.",
        "警報地域の停止した基地局の隣に稼働中の局がないため、ジオキャストの効果はありません。",
    )
    GEOCAST_TOO_LATE = Wording(
        "Geocast adds nothing here: the run or the warning ends within warning.confirm_wait_s.",
        "warning.confirm_wait_s のうちに計算か警報が終わるため、ジオキャストの効果はありません。",
    )
    NEVER_COVERED = Wording(
        "{uncovered:,} of {people:,} people to warn are in no cell's coverage, even with"
        " nothing failed. Geocast's zones do not aim at them.",
        "警報の対象 {people:,} 人のうち {uncovered:,} 人は、障害がなくても圏外です。ジオキャス"
        "トの対象にはなりません。",
    )
    NOBODY_HAS_A_ROAD = Wording(
        "nobody has a road to a shelter; are people and roads of the same town?",
        "避難場所への道がある人がいません。人と道路が同じ地域のものか確認してください",
    )
    NOBODY_WARNED = Wording(
        "with seed {seed}, nobody is in a warned municipality",
        "シード {seed} では、警報の対象の市区町村に誰もいません",
    )
    WORKER_DIED = Wording(
        "a worker died, perhaps for lack of memory; try fewer --workers",
        "ワーカーが異常終了しました。メモリ不足かもしれません。--workers を減らしてください",
    )
    NEEDS_DASK = Wording(
        "--dask needs Dask: pip install '.[dask]' in its checkout",
        "--dask には Dask が必要です。ソースのフォルダーで pip install '.[dask]' を実行してくだ"
        "さい",
    )
    DASK_UNREACHABLE = Wording(
        "cannot reach a Dask scheduler at {address}: {cause}",
        "{address} の Dask スケジューラーに接続できません：{cause}",
    )
    DASK_HAS_NO_WORKERS = Wording(
        "the Dask cluster at {address} has no workers",
        "{address} の Dask クラスターにワーカーがありません",
    )
    SAMPLES_MISSING = Wording(
        "{count:,} samples are missing; a node stays where it was last seen.",
        "{count:,} 件のデータが欠けています。その間、ノードは直前の位置に留まるものとします。",
    )
    NO_SAMPLES = Wording("it has no samples", "データの行がありません")
    NODE_IN_TWO_PLACES = Wording(
        "node {node:q} is somewhere else at this time on line {line:.0f}",
        "ノード{node:q}は、{line:.0f} 行目では同じ時刻に別の位置にいます",
    )
    NO_SUCH_NODE = Wording(
        "the trace has no node {node:q}; it has {first:q} to {last:q}",
        "軌跡にノード{node:q}はありません。あるのは{first:q}から{last:q}までです",
    )
    CANNOT_MAKE_FOLDER = Wording(
        "cannot make this folder: {cause}", "フォルダーを作成できません：{cause}"
    )
    CANNOT_WRITE = Wording("cannot write it: {cause}", "書き込めません：{cause}")
    NAME = Wording("{name:q}", "{name:q}")
    CAUSES = Wording("{causes:lines}", "{causes:lines}")
    FURTHER_CAUSE = Wording("  {cause}", "  {cause}")
    SHARES_NOT_WHOLE = Wording(
        "the shares must add up to 1, not {total:g}",
        "share の合計は 1 にしてください（現在の合計：{total:g}）",
    )
    GROUP_TWICE = Wording("two groups have the same name", "同じ名前のグループが2つあります")
    BAD_TILES = Wording(
        'tiles is "none", "gsi", "gsi_pale", or an address with {{z}}, {{x}} and {{y}}; credit '
        "goes with an address",
        'tiles は "none"、"gsi"、"gsi_pale" か、{{z}}、{{x}}、{{y}} を含むアドレスです。credit '
        "はアドレスと一緒に指定します",
    )
    NOWHERE_TO_GO = Wording(
        "say where people are safe: give [shelters], [water] or both",
        "避難先がわかりません。[shelters] と [water] の少なくとも一方を指定してください",
    )
    SHELTER = Wording("shelter {number}", "避難場所 {number}")
    CAPACITY_UNUSED = Wording(
        "The capacities in {file} are not used; set shelters.limits = true to use them.",
        "{file} の収容人数は使っていません。使うには shelters.limits = true にしてください。",
    )
    STATIONS_AT_SEA = Wording(
        "The lattice put stations in the sea: {moved:,} are moved to the shore, and "
        "{dropped:,} that cover no land are left out.",
        "格子状に置いた基地局のうち海上のものは、{moved:,} 局を岸へ移し、陸に届かない "
        "{dropped:,} 局を除きました。",
    )
    NO_SUCH_NETWORK = Wording(
        "the cell table has no network {network:q}; it has {networks:list}",
        "セル表に事業者{network:q}はありません。あるのは {networks:list} です",
    )
    SEVERAL_NETWORKS = Wording(
        "Each phone hears only its own network: {shares:list}. stations.customers sets these "
        "shares.",
        "各端末は契約先の基地局だけを受信します（{shares:list}）。割合は stations.customers "
        "で指定できます。",
    )
    NO_ROAD_FLOODS = Wording(
        "The water reaches none of the town's roads.", "この範囲に浸水する道路はありません。"
    )
    GRID_ENDS_IN_WATER = Wording(
        "A grid ends in the water, and roads beyond its edge count as dry ground.",
        "浸水域の途中で格子データが終わっています。その外側の道路は浸水しないものとして扱います。",
    )
    NO_DRY_ROAD = Wording(
        "every road floods, and there is no shelter with room above the water; see [shelters]",
        "すべての道路が浸水し、浸水深より高く収容できる避難場所もありません。"
        "[shelters] を確認してください",
    )
    NEEDS_LIBRARY = Wording(
        "maps of the water need {name}: pip install '.[simulate]' in its checkout",
        "浸水データには {name} が必要です。ソースのフォルダーで pip install '.[simulate]' "
        "を実行してください",
    )
    NO_CRS = Wording(
        "its coordinates are not degrees, and it names no system; put its .prj beside it, or "
        'set water.crs, such as "EPSG:6672"',
        "座標が経緯度ではなく、座標系の記載もありません。.prj を同じフォルダーに置くか、"
        'water.crs に "EPSG:6672" のように指定してください',
    )
    UNKNOWN_CRS = Wording(
        "{name:q} is no known coordinate system", "{name:q}という座標系はわかりません"
    )
    NO_SUCH_FIELD = Wording(
        "set {setting} to one of its attributes: {fields:list}",
        "{setting} に、次の属性のどれかを指定してください：{fields:list}",
    )
    NOT_A_BAND = Wording(
        "{text:q} is neither a number nor a range", "{text:q}は数値としても範囲としても読めません"
    )
    GRID_TOO_LARGE = Wording(
        "the grid has over {limit:,} cells; cut it to the town",
        "格子のセルが {limit:,} 個を超えています。対象の範囲だけを切り出してください",
    )
    NOT_A_CELL = Wording("{text:q} is not a number", "{text:q}は数値ではありません")
    BAD_GRID_HEADER = Wording(
        "an ASCII grid starts with ncols, nrows, xllcorner, yllcorner and cellsize, each with "
        "a number",
        "ASCII グリッドの先頭には ncols、nrows、xllcorner、yllcorner、cellsize "
        "とその数値が必要です",
    )
    WRONG_CELL_COUNT = Wording(
        "it has {found:,} values, and its header says {columns:,} by {rows:,}",
        "値が {found:,} 個ありますが、ヘッダーでは {columns:,} 列 × {rows:,} 行です",
    )
    TIFF_IS_PICTURE = Wording(
        "this is a coloured picture, not a grid of numbers", "数値の格子ではなく、色付きの画像です"
    )
    BAD_TIFF = Wording("cannot read it as a TIFF: {cause}", "TIFF として読み込めません：{cause}")
    TIFF_NOT_PLACED = Wording(
        "this TIFF does not say where it lies, and has no .tfw beside it",
        "この TIFF には位置の情報がなく、.tfw もありません",
    )
    SHAPEFILE_CUT_SHORT = Wording(
        "this Shapefile is cut short", "シェープファイルが途中で切れています"
    )
    BAD_SHAPEFILE = Wording(
        "cannot read it as a Shapefile: {cause}", "シェープファイルとして読み込めません：{cause}"
    )
    RECORDS_DISAGREE = Wording(
        "its shapes are damaged, or are not as many as the rows of its .dbf",
        "図形が壊れているか、図形の数が .dbf の行数と合いません",
    )
    EMPTY_GRID = Wording("its grid has no cells", "グリッドにセルがありません")
    NO_DBF = Wording("its .dbf is not beside it", "同じ名前の .dbf がありません")
    ONLY_LINES = Wording(
        "it has only lines; the water needs polygons or a mesh of points",
        "線のデータしかありません。ポリゴンか、メッシュの点が必要です",
    )
    NO_SHAPES = Wording("it has no shapes", "図形がありません")
    UNKNOWN_WATER_FORMAT = Wording(
        "the water must be a Shapefile, GeoJSON, an ESRI ASCII grid or a GeoTIFF",
        "浸水データはシェープファイル、GeoJSON、ESRI ASCII グリッド、GeoTIFF "
        "のいずれかで指定してください",
    )
    SEVERAL_GRIDS = Wording(
        "this archive holds several grids; unpack it, and name the right ones",
        "格子データが複数入っています。展開して、使うものを指定してください",
    )
    WATER_ELSEWHERE = Wording(
        "it lies around {lat:.3f}, {lon:.3f}, away from the town; is its coordinate system right?",
        "データの位置が {lat:.3f}, {lon:.3f} 付近で、対象の範囲と重なりません。"
        "座標系を確認してください",
    )
    MINUTES_OR_SECONDS = Wording(
        'its median time is {median:g}, which may be minutes; set water.arrival_unit to "min" '
        'or "s"',
        '到達時間の中央値が {median:g} で、分単位かもしれません。water.arrival_unit に "min" か '
        '"s" を指定してください',
    )
    CENTIMETRES_OR_METRES = Wording(
        "its greatest depth is {deepest:g}, which may be centimetres; set water.depth_unit to "
        '"cm" or "m"',
        '浸水深の最大が {deepest:g} で、cm 単位かもしれません。water.depth_unit に "cm" か '
        '"m" を指定してください',
    )
    SHELTERS_UNDER_WATER = Wording(
        "Shelters that are lower than the water is deep are not used: {count:,}, such as {name}.",
        "高さが浸水深に満たない避難場所 {count:,} か所（{name} など）は使いません。",
    )
    UNTIMED_WATER = Wording(
        "{share:.0%} of the flooded roads have no arrival time, so the water comes there at "
        "warning.wave_s.",
        "浸水する道路の {share:.0%} には到達時間のデータがないため、warning.wave_s "
        "に到達するものとします。",
    )
    NO_DEPTHS = Wording(
        "No depth was found on the flooded roads; water.depth_field names the attribute that "
        "holds it.",
        "浸水する道路の浸水深がわかりません。浸水深の属性は water.depth_field で指定できます。",
    )
    OTHERS_AT_RISK = Wording(
        "{count:,} people outside the warned municipalities start where the water comes, and "
        "are not counted.",
        "警報の対象外の市区町村で {count:,} 人が浸水域にいますが、集計には含めていません。",
    )
    A_SAMPLE = Wording(
        "Each person simulated stands for {times:.3g} residents. Roads and shelters are scaled "
        "to match; the counts are not.",
        "計算上の1人は住民 {times:.3g} 人に当たります。"
        "道路と避難場所の容量はそれに合わせて縮めていますが、結果の人数は換算していません。",
    )
    NOBODY_LISTENING = Wording(
        "No earthquake warning has set the phones listening, so those that are cut off do not "
        'hear the relay. warning.listening = "covered" shows what would happen after one.',
        "緊急地震速報が先に出ていないため、圏外の端末は中継を待ち受けていません。"
        '出ていた場合の結果は warning.listening = "covered" で確認できます。',
    )
    TOO_MANY_COMBINATIONS = Wording(
        "the budget allows over {limit:,} combinations, too many for an exhaustive search",
        "予算内の組み合わせが {limit:,} 通りを超えるため、全探索はできません",
    )
    ONE_ARRIVAL = Wording(
        "With no arrival times, the water comes everywhere {minutes:.3g} minutes after the "
        "warning (warning.wave_s).",
        "到達時間のデータがないため、警報の {minutes:.3g} 分後（warning.wave_s）"
        "に浸水域の全体へ到達するものとします。",
    )
