"""The sentences and headings of the simulator's report."""

from noroshi.wording.text import Wording


class SimulationReportText:
    ETWS = Wording("ETWS alone", "緊急速報のみ")
    ONE_HOP = Wording("One-hop ProSe", "1ホップ中継")
    EPIDEMIC = Wording("Epidemic", "制限なしの中継")
    GEOCAST = Wording("Geocast", "区域内の中継")
    GEOCAST_REPLAN = Wording("Geocast, re-planned", "区域内の中継（再計画）")
    RELAY = Wording("fixed relay", "固定中継器")
    LOUDSPEAKER = Wording("loudspeaker", "屋外スピーカー")
    PORTABLE_STATION = Wording("portable station", "可搬型基地局")
    HARDENED_STATION = Wording("hardened station", "基地局の強化")
    REACHED = Wording("Reached", "警報の到達率")
    LAST_REACHED = Wording("Last reached", "最後の到達")
    BY_CARRYING = Wording("By carrying", "運搬で到達")
    WRONG_ALERTS = Wording("Wrong alerts", "誤配信")
    SENDS = Wording("Sends", "送信回数")
    BYTES = Wording("Bytes", "通信量")
    HELLOS = Wording("Hellos", "確認信号")
    BATTERY = Wording("Battery", "電池")
    IN_SHELTER = Wording("In shelter", "避難完了")
    CAUGHT = Wording("Caught", "巻き込まれる人")
    OUTSIDE = Wording("Not in shelter", "避難できない人")
    NEVER_WARNED = Wording("Never warned", "警報が届かない")
    LEFT_LATE = Wording("Left late", "逃げ遅れ")
    TOO_FAR = Wording("Too far", "遠すぎる")
    SHELTER_FULL = Wording("Shelter full", "満員")
    PLACE = Wording("Place", "場所")
    COST = Wording("Cost", "費用")
    SAVED = Wording("Saved", "助かる人")
    PLAN = Wording(
        "What to buy; each line includes those above it", "整備の優先順（各行はそこまでの合計）"
    )
    SECONDS = Wording("{seconds} s", "{seconds} 秒")
    SPAN = Wording("{low} – {high}", "{low}〜{high}")
    LIST = Wording("{items:list}", "{items:list}")
    SEEDS = Wording("{count} {count:seed|seeds}", "{count} 回の平均")
    ONE_RUN = Wording("{name}: one run, {people:,} to warn", "{name}：1回分、対象 {people:,} 人")
    OPEN = Wording(
        "Open {report}. Beside it: {others:list}.",
        "{report} を開いてください。同じフォルダーに {others:list} があります。",
    )
    PESSIMISTIC = Wording("pessimistic", "悲観的な想定")
    HOPEFUL_CASE = Wording("Hopeful: {conditions}", "楽観的な想定：{conditions}")
    PESSIMISTIC_CASE = Wording("Pessimistic: {conditions}", "悲観的な想定：{conditions}")
    RELAYING = Wording(
        "{share} of phones relaying over {range_m:g} m",
        "端末の {share} が {range_m:g} m の範囲で中継",
    )
    RELAYING_BY_LOSS = Wording("{share} of phones relaying", "端末の {share} が中継")
    AT_NIGHT = Wording("at night", "夜間")
    WAITING = Wording("{share:.0%} of people not leaving", "{share:.0%} の人は避難しない")
    WITHOUT_RELAY = Wording("With the mobile network alone", "端末間の中継がない場合")
    WITH_RELAY = Wording("With phone-to-phone relay", "端末間の中継がある場合")
    WATER_CATCHES = Wording(
        "{means}, the water catches {caught:,.0f} of the {at_risk:,.0f} people in its path.",
        "{means}、浸水域にいる {at_risk:,.0f} 人のうち {caught:,.0f} 人が津波に巻き込まれます。",
    )
    WATER_CATCHES_AND_RELAY = Wording(
        "Of the {at_risk:,.0f} people in its path, the water catches {caught:,.0f}, or "
        "{relayed:,.0f} if phones pass the warning to one another.",
        "浸水域にいる {at_risk:,.0f} 人のうち津波に巻き込まれるのは {caught:,.0f} 人で、"
        "携帯電話どうしで警報を中継した場合は {relayed:,.0f} 人です。",
    )
    WORSE_CATCHES = Wording(
        "In a pessimistic case ({conditions}) it catches {caught:,.0f}.",
        "悲観的な想定（{conditions}）では {caught:,.0f} 人になります。",
    )
    WORSE_CATCHES_AND_RELAY = Wording(
        "In a pessimistic case ({conditions}) it catches {caught:,.0f}, or {relayed:,.0f} with "
        "that relay.",
        "悲観的な想定（{conditions}）では {caught:,.0f} 人、中継した場合は {relayed:,.0f} "
        "人になります。",
    )
    SHARE_WARNED = Wording(
        "{means}, the warning reaches {share} of the people.",
        "{means}、警報は {share} の人に届きます。",
    )
    WORSE_WARNS = Wording(
        "In a pessimistic case ({conditions}) the warning reaches {share} of them.",
        "悲観的な想定（{conditions}）では、警報が届くのは {share} です。",
    )
    LEFT_UNWARNED = Wording(
        "{means}, {unwarned:,.0f} of {people:,.0f} people are never warned.",
        "{means}、{people:,.0f} 人のうち {unwarned:,.0f} 人には警報が届きません。",
    )
    RELAY_WARNS = Wording(
        "If phones pass the warning to one another, the share warned goes from {before} to "
        "{after}, or to {worse} in a pessimistic case ({conditions}).",
        "携帯電話どうしで警報を中継すると、届く人の割合は {before} から {after} になり、"
        "悲観的な想定（{conditions}）では {worse} です。",
    )
    MOSTLY = Wording(
        "{means}, the commonest reason for being caught is that {why}.",
        "{means}、巻き込まれる理由で最も多いのは、{why}ことです。",
    )
    NOT_IN_SHELTER = Wording(
        "{means}, {caught:,.0f} are not in a shelter when the wave comes, most often because "
        "{why}.",
        "{means}、津波の到達までに避難できないのは {caught:,.0f} 人で、"
        "最も多い理由は{why}ことです。",
    )
    ALL_ESCAPE = Wording(
        "{means}, everyone is safe in time in the hopeful case.",
        "{means}、楽観的な想定では全員の避難が間に合います。",
    )
    BECAUSE_NEVER_WARNED = Wording("the warning never reaches them", "警報が届かない")
    BECAUSE_LEFT_LATE = Wording("they set out too late", "避難の開始が遅れる")
    BECAUSE_TOO_FAR = Wording("safety is too far away", "安全な場所が遠すぎる")
    BECAUSE_SHELTER_FULL = Wording("their shelter is full", "避難場所が満員になる")
    ITEMS = Wording("{count} {kind}{count:|s}", "{kind} {count} か所")
    BUY = Wording(
        "{means}, the best use found for ¥{total:,.0f} ({items:list}) saves about {saved:,.0f} "
        "(95% interval {low:,.0f} to {high:,.0f}) of the {caught:,.0f} who are caught on average "
        "over many outages.",
        "{means}、予算 {total:,.0f} 円で最も効果が大きいのは{items:list}で、"
        "基地局の停止を何通りも試した平均では、逃げ切れない {caught:,.0f} 人のうち約 {saved:,.0f} "
        "人（95% 信頼区間 {low:,.0f}〜{high:,.0f} 人）が助かります。",
    )
    NOTHING_TO_BUY = Wording(
        "{means}, none of the equipment that ¥{total:,.0f} would buy saves anybody more.",
        "{means}、予算 {total:,.0f} 円で整備できる設備の中に、助かる人が増えるものはありません。",
    )
    TRACE = Wording(
        "A warning spreads from node {source} over an ideal radio of {range_m:g} m, with {limit}.",
        "ノード {source} から、到達距離 {range_m:g} m "
        "の理想的な無線で警報が広がります（{limit}）。",
    )
    HOPS = Wording("{hops} hops a step", "1ステップ {hops} ホップ")
    UNLIMITED_HOPS = Wording("unlimited hops a step", "ホップ数の制限なし")
    TRACE_REACHES = Wording(
        "The warning reaches {reached:,.0f} of {nodes:,.0f} nodes.",
        "警報は {nodes:,.0f} ノードのうち {reached:,.0f} ノードに届きます。",
    )
    TRACE_LAST = Wording(
        "The last of them has it after {seconds:g} s.",
        "最後のノードに届くのは {seconds:g} 秒後です。",
    )
    TRACE_CARRIED = Wording(
        "Movement carries it to {count:,.0f} of them.",
        "そのうち {count:,.0f} ノードには、移動によって運ばれて届きます。",
    )
    CELL = Wording("cell {name}", "セル {name}")
    NEAR = Wording("nearest shelter: {name}", "最寄りの避難場所：{name}")
