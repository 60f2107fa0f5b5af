"""The sentences of seismometers and their links."""

from noroshi.wording.text import Wording


class SeismometersText:
    DISK_TOO_SLOW = Wording(
        "dropped a record of {station}: the disk is not keeping up",
        "ディスクへの書き込みが追いつかず、{station} の記録を破棄しました",
    )
    CANNOT_DELETE = Wording(
        "cannot delete old waveforms: {cause}", "古い波形を削除できません：{cause}"
    )
    CANNOT_KEEP = Wording(
        "cannot keep a waveform in {folder}: {cause}", "{folder} に波形を保存できません：{cause}"
    )
    NOT_CONNECTED = Wording("not connected yet", "まだ接続していません")
    STREAM_ENDED = Wording("the server ended the stream", "サーバーが配信を終了しました")
    NO_DATA = Wording("no data for {seconds:.0f} s", "{seconds:.0f} 秒間、データが届いていません")
    DAMAGED = Wording("damaged miniSEED: {cause}", "miniSEED が壊れています：{cause}")
    SECOND_LOCATION = Wording(
        "location {location!r} also sends: set the one to use",
        "ロケーション「{location}」からも届いています。使うほうを指定してください",
    )
    TOO_MANY = Wording(
        "there are {count} stations; the limit is {most}",
        "観測点が {count} か所あります。上限は {most} か所です",
    )
    SAME_ID = Wording(
        "{count} stations have the id {name!r}", "ID が「{name}」の観測点が {count} か所あります"
    )
    SAME_SOURCE = Wording(
        "stations {first} and {second} have the same source: give each its own {key}",
        "観測点 {first} と {second} の入力元が同じです。それぞれに別の {key} を指定してください",
    )
    NOT_A_DATAGRAM = Wording(
        "not a Raspberry Shake datagram: {start}",
        "Raspberry Shake のデータグラムではありません：{start}",
    )
    OTHER_CHANNEL = Wording(
        "{channel} is not one of {prefix}Z, N, E",
        "{channel} は {prefix}Z、N、E のいずれでもありません",
    )
    NOT_LISTENING = Wording("not listening yet", "まだ待ち受けていません")
    CANNOT_LISTEN = Wording("cannot listen: {cause}", "待ち受けできません：{cause}")
    REFUSED_DATAGRAMS = Wording(
        "refused {count} datagrams, the last from {host}",
        "{count} 件のデータグラムを拒否しました。直近の送信元は {host} です",
    )
    BAD_RATE = Wording(
        "sampling at {rate_hz:g} Hz cannot give an intensity",
        "{rate_hz:g} Hz のサンプリングでは震度を計算できません",
    )
    BAD_LENGTH = Wording(
        "a packet has {count} samples", "1 つのパケットのサンプル数が {count} 個です"
    )
    TOO_LARGE = Wording(
        "samples are beyond {most:g} gal: check the gain",
        "サンプルが {most:g} gal を超えています。gain を確認してください",
    )
    LAST_REFUSAL = Wording("{state}; last refusal: {cause}", "{state}／直近の拒否：{cause}")
    STRAY_PACKET = Wording(
        "a packet's time or rate does not fit the others",
        "パケットの時刻またはサンプリング周波数がほかと合いません",
    )
    NO_SAMPLES_YET = Wording("no samples yet", "まだサンプルが届いていません")
    SILENT = Wording(
        "no samples for {seconds:.0f} s", "{seconds:.0f} 秒間、サンプルが届いていません"
    )
    DELAYED = Wording(
        "its samples are {seconds:.0f} s old: check its clock and its link",
        "サンプルが {seconds:.0f} 秒遅れています。時計と回線を確認してください",
    )
    AHEAD = Wording(
        "its clock is {seconds:.0f} s ahead of ours",
        "時計がこのノードより {seconds:.0f} 秒進んでいます",
    )
    EITHER = Wording("{first} or {second}", "{first}、{second}")
    INCOMPLETE = Wording(
        "no samples of {components}, so it reads low",
        "{components} 成分のサンプルがないため、震度が低めに出ます",
    )
