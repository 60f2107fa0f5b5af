"""Errors and notes about waveforms, intensity and calibrations."""

from noroshi.wording.text import Wording


class ShakingText:
    NO_MAGNITUDE = Wording("the magnitude is unknown", "マグニチュードが不明です")
    NO_DEPTH = Wording("the depth is unknown", "震源の深さが不明です")
    TOO_DEEP = Wording(
        "the source is deeper than {deepest_km:g} km", "震源の深さが{deepest_km:g}kmを超えています"
    )
    NOT_A_LOCAL_CALIBRATION = Wording(
        "it was not written by `noroshi calibrate`",
        "`noroshi calibrate` で作成したファイルではありません",
    )
    CALIBRATION_VERSION = Wording(
        "it is of version {version}, not {supported}: calibrate again",
        "バージョンが{supported}ではなく{version}です。較正をやり直してください",
    )
    DAMAGED_CALIBRATION = Wording(
        "it is damaged, or is not a file that `noroshi calibrate` wrote",
        "壊れているか、`noroshi calibrate` で作成したファイルではありません",
    )
    SEVERAL_QUAKES_OBSERVED = Wording(
        "this is a second quake, but the flags give one: use --quakes",
        "オプションで指定した地震は1つですが、2つ目の地震があります。--quakes を使ってください",
    )
    NOT_A_GROUND_FILE = Wording(
        "no line names the columns CODE and ARV: expected J-SHIS's surface ground file, such as "
        "Z-V4-JAPAN-AMP-VS400_M250.zip",
        "CODE と ARV の列名がありません。Z-V4-JAPAN-AMP-VS400_M250.zip など、J-SHIS "
        "の表層地盤のファイルを指定してください",
    )
    BAD_MESH_CODE = Wording(
        "{text:q} is not the ten-digit code of a 250 m mesh",
        "{text:q}は250mメッシュの10桁のコードではありません",
    )
    BAD_AMPLIFICATION = Wording(
        "ARV is {text:q}, not an amplification from 0.1 to 10",
        "ARV の{text:q}は 0.1 から 10 までの増幅率ではありません",
    )
    GROUND_NEEDS_OUT = Wording(
        "a workbook or a compressed table is never rewritten: give --out sites.csv for a CSV of it",
        "ブックや圧縮された表は書き換えません。--out sites.csv を指定すると CSV に書き出します",
    )
    CANNOT_ADD_GROUND = Wording(
        "arv400 cannot be added without changing other values, so nothing was written: save the "
        "table as CSV and try again",
        "ほかの値を変えずに arv400 を追加できないため、何も書き込んでいません。表を CSV "
        "で保存し直してください",
    )
    GROUND_FROM_NEARBY = Wording(
        "the mesh of {id:q} has no value; took that of the nearest, {km:.1f} km away",
        "{id:q}のメッシュに値がないため、{km:.1f}km 離れた最寄りのメッシュの値を使いました",
    )
    NO_GROUND_NEARBY = Wording(
        "the file has no ground within {km:g} km of {id:q}: check its position",
        "{id:q}から{km:g}km以内に地盤の値がありません。位置を確認してください",
    )
    MORE_GROUND_DOUBTS = Wording(
        "{count:,} more {count:site has|sites have} no value in their own mesh; --json lists all",
        "ほかに{count:,}拠点のメッシュに値がありません。--json ですべて表示できます",
    )
    NO_RATE = Wording(
        "it states no sampling rate and has no time column: give --rate",
        "サンプリング周波数の記載も時刻の列もありません。--rate を指定してください",
    )
    COMPONENT_IN_TWO_COLUMNS = Wording(
        "columns {first} and {second} are one component", "{first}列目と{second}列目が同じ成分です"
    )
    NO_WAVEFORM = Wording(
        "found no waveform: expected JMA's CSV, K-NET ASCII, miniSEED, or columns headed NS, "
        "EW, UD",
        "波形が見つかりません。気象庁の CSV、K-NET ASCII、miniSEED、または見出しが NS、EW、UD "
        "の表を指定してください",
    )
    NO_SAMPLES = Wording("there are no samples under the header", "見出しの下にデータがありません")
    WRONG_VALUE_COUNT = Wording(
        "expected {count} values, found {text:q}", "値が{count}個必要ですが、この行は{text:q}です"
    )
    BAD_TIME = Wording(
        "{text:q} is neither seconds nor an ISO 8601 time",
        "{text:q}は秒数でも ISO 8601 の時刻でもありません",
    )
    BAD_RATE = Wording(
        "the sampling rate {text:q} should read like 100Hz",
        "サンプリング周波数{text:q}は 100Hz のように書いてください",
    )
    RATE_DISAGREES = Wording(
        "the samples are at {found:.6g} Hz, not the {given:g} Hz stated",
        "データは指定の{given:g}Hzではなく{found:.6g}Hzです",
    )
    TIME_STANDS_STILL = Wording(
        "time does not advance after sample {sample}",
        "{sample}番目のサンプルの後で時刻が進んでいません",
    )
    LONG_GAP = Wording(
        "there is a gap of {seconds:.0f} s: cut out the event first",
        "{seconds:.0f}秒の欠測があります。先に地震の部分を切り出してください",
    )
    GAIN_WITH_UNIT = Wording(
        "it states the unit {unit:q}, so --gain does not apply",
        "単位{unit:q}が記載されているため、--gain は使えません",
    )
    COUNTS_NEED_GAIN = Wording(
        "its unit is counts: give --gain in counts per m/s2",
        "単位がカウントです。--gain に 1 m/s2 あたりのカウント数を指定してください",
    )
    NO_UNIT = Wording(
        "it states no unit: give --unit, such as gal or m/s2, or head it ns_gal",
        "単位の記載がありません。--unit に gal や m/s2 を指定するか、見出しを ns_gal "
        "のようにしてください",
    )
    UNITS_DISAGREE = Wording("the units {units} disagree", "単位{units}が一致しません")
    KNET_BAD_LINE = Wording(
        "{text!r} should read like '{label} {example}'",
        "{text:q}は「{label} {example}」のように書いてください",
    )
    KNET_LINE_MISSING = Wording(
        "the K-NET header has no {label!r} line", "K-NET のヘッダーに{label:q}の行がありません"
    )
    KNET_ZERO_SCALE = Wording(
        "the scale factor has a zero in it", "スケールファクターに0が含まれています"
    )
    KNET_BAD_TIME = Wording("the record time is not a real time", "記録時刻が実在しない時刻です")
    KNET_BAD_COUNTS = Wording(
        "expected whole counts, found {text!r}",
        "整数のカウント値が必要ですが、この行は{text:q}です",
    )
    KNET_CUT_SHORT = Wording(
        "it is cut short or has a gap: {count} of {expected:.0f} samples are there",
        "途中で切れているか、欠測があります。"
        "{expected:.0f}サンプルのうち{count}サンプルしかありません",
    )
    DAMAGED_MINISEED = Wording(
        "damaged or cut-off miniSEED: {error}",
        "miniSEED が壊れているか、途中で切れています：{error}",
    )
    TOO_MANY_SAMPLES = Wording(
        "it holds too many samples: cut out the event first",
        "サンプルが多すぎます。先に地震の部分を切り出してください",
    )
    MINISEED_CUT_SHORT = Wording(
        "the last miniSEED record is cut off", "miniSEED の最後のレコードが途中で切れています"
    )
    NEWER_WAVEFORM = Wording(
        "a newer Noroshi kept this waveform: upgrade to read it",
        "新しい Noroshi で保存された波形です。読むには更新してください",
    )
    ALREADY_IN_GAL = Wording(
        "this waveform is already in gal: leave out --gain and --unit",
        "この波形の単位はすでに gal です。--gain と --unit は指定しないでください",
    )
    MINISEED_NEEDS_UNIT = Wording(
        "miniSEED does not state its unit: give --gain in counts per m/s2, or --unit if the "
        "samples are already acceleration",
        "miniSEED には単位がありません。--gain に 1 m/s2 あたりのカウント数を指定するか、"
        "値がすでに加速度であれば --unit を指定してください",
    )
    RATE_CHANGES = Wording("the sampling rate changes", "サンプリング周波数が途中で変わっています")
    SPAN_TOO_LONG = Wording(
        "it spans {seconds:.0f} s, gaps included: cut out the event first",
        "欠測を含めて{seconds:.0f}秒あります。先に地震の部分を切り出してください",
    )
    RECORDS_DISAGREE = Wording(
        "records overlap and disagree at {seconds:.2f} s",
        "{seconds:.2f}秒の位置でレコードが重なり、値が一致しません",
    )
    TOO_MANY_FILES = Wording(
        "{count} files are more than one record: give one at a time",
        "{count}個のファイルは1つの記録としては多すぎます。記録を1つずつ指定してください",
    )
    ARCHIVE = Wording(
        "it is an archive or a workbook: unpack it, or save it as CSV",
        "圧縮ファイルかブックです。展開するか、CSV で保存してください",
    )
    KNET_WITH_GAIN = Wording(
        "K-NET files state their own scale, so --gain does not apply",
        "K-NET のファイルにはスケールが記載されているため、--gain は使えません",
    )
    ONE_UNNAMED_SENSOR = Wording("one, unnamed", "名前のないセンサー1台")
    NO_SUCH_SENSOR = Wording(
        "there is no sensor {name!r}; there is {sensors}",
        "センサー{name:q}はありません。あるのは {sensors} です",
    )
    NO_ACCELERATION = Wording(
        "there is no channel of acceleration, such as HNZ, HNN and HNE",
        "HNZ、HNN、HNE のような加速度のチャンネルがありません",
    )
    SEVERAL_SENSORS = Wording(
        "there are several sensors: choose {names} with --sensor",
        "センサーが複数あります。--sensor で {names} を選んでください",
    )
    VELOCITY_SENSOR = Wording(
        "by its name, {name} measures velocity and not acceleration; if that is wrong, insist "
        "with --sensor {name}",
        "名前から判断すると、{name} は加速度計ではなく速度計です。加速度計であれば --sensor "
        "{name} を指定してください",
    )
    SENSOR_CHOSEN = Wording(
        "measured the {name} sensor, not {others}",
        "{others} ではなく、センサー {name} で計算しました",
    )
    BOREHOLE_SENSOR = Wording(
        "this is the borehole sensor; JMA's intensity is defined at the surface",
        "地中のセンサーです。気象庁の震度は地表で定義されています",
    )
    SEVERAL_STATIONS = Wording(
        "these are different stations, not one record: {stations}",
        "別々の観測点のデータで、1つの記録ではありません：{stations}",
    )
    COMPONENT_REPEATED = Wording(
        "the {name} component is given more than once", "{name}成分が重複しています"
    )
    COMPONENT_MISSING = Wording("the {name} component is missing", "{name}成分がありません")
    WITH_NOTE = Wording("{cause} ({note})", "{cause}（{note}）")
    THREE_COMPONENTS_NEEDED = Wording(
        "{cause}: a record has NS, EW and UD, once each",
        "{cause}。記録には NS、EW、UD が1つずつ必要です",
    )
    RATE_OUT_OF_RANGE = Wording(
        "the sampling rate is {rate:g} Hz; intensity needs {low:g} to {high:g} Hz",
        "サンプリング周波数が{rate:g}Hzです。震度の計算には{low:g}〜{high:g}Hzが必要です",
    )
    RATES_DIFFER = Wording(
        "the components' sampling rates differ: {rates} Hz",
        "成分ごとにサンプリング周波数が違います：{rates} Hz",
    )
    COMPONENT_EMPTY = Wording(
        "the {name} component is missing: it has no samples", "{name}成分にサンプルがありません"
    )
    IMPLAUSIBLE_PEAK = Wording(
        "{name} reaches {gal:.3g} gal: check the unit or the gain",
        "{name}成分が{gal:.3g}galに達しています。単位かゲインを確かめてください",
    )
    TIMES_DIFFER = Wording(
        "the components cover different times, so they are not one record",
        "成分ごとに時間帯が違うため、1つの記録ではありません",
    )
    ENDS_LEFT_OUT = Wording(
        "left out {seconds:.2f} s that a component lacks",
        "成分がそろわない{seconds:.2f}秒を除きました",
    )
    LOW_RATE = Wording(
        "at {rate:g} Hz, short peaks of acceleration are missed",
        "{rate:g}Hzでは、加速度の短いピークを捉えられません",
    )
    RECORD_TOO_SHORT = Wording(
        "the record lasts {seconds:.2f} s, too short for intensity",
        "記録が{seconds:.2f}秒しかなく、震度を計算できません",
    )
    CLIPPED = Wording(
        "{name} is clipped at {gal:.1f} gal ({count} samples, from {from_s:.2f} s)",
        "{name}成分が{gal:.1f}galで振り切れています（{from_s:.2f}秒から、{count}サンプル）",
    )
    DEAD_COMPONENT = Wording(
        "{name} never changes, as if that component were missing",
        "{name}成分がまったく変化せず、欠けているのと同じ状態です",
    )
    NO_SUCH_MODEL = Wording(
        "there is no model {name!r}: choose {choices}",
        "モデル{name:q}はありません。{choices} を選んでください",
    )
    CALIBRATION_WITH_JMA = Wording(
        "a calibration file goes with the calibrated model, not with jma",
        "較正ファイルは calibrated モデル用で、jma では使えません",
    )
    NO_PLOT_EXTRA = Wording(
        "plotting needs the plot extra: pip install '.[plot]' in its checkout",
        "描画には追加機能 plot が必要です。ソースのフォルダーで pip install '.[plot]' "
        "を実行してください",
    )
    BAD_PLOT_NAME = Wording(
        "a plot's name must end in .png, .svg or .pdf",
        "図のファイル名の末尾は .png、.svg、.pdf のいずれかにしてください",
    )
    GAP = Wording(
        "{name} has a gap from {from_s:.2f} s ({seconds:.2f} s missing in all)",
        "{name}成分に{from_s:.2f}秒から欠測があります（合計{seconds:.2f}秒）",
    )
    UNKNOWN_UNIT = Wording(
        "unknown unit {unit!r}: acceleration must be in gal, cm/s2, m/s2, mm/s2, g or mg",
        "単位{unit:q}は不明です。加速度の単位は gal、cm/s2、m/s2、mm/s2、g、mg "
        "のいずれかにしてください",
    )
