"""What Japanese calls the columns, keys, roles and scopes that programs know by an English name.

A column's term is one of the headings that its table accepts.
"""

JAPANESE_TERMS = {
    # Columns
    "id": "ID",
    "name": "名称",
    "lat": "緯度",
    "lon": "経度",
    "arv400": "ARV400",
    "arv700": "ARV700",
    "avs30": "AVS30",
    "group": "グループ",
    "groups": "グループ",
    "organisation": "組織",
    "quake_region": "細分区域",
    "tsunami_region": "津波予報区",
    "tsunami_regions": "津波予報区",
    "ends": "終了日",
    "jma_drills": "訓練報の受信",
    "rules": "ルール",
    "device": "機器",
    "device_drills": "訓練で機器を作動",
    # An output's keys and services
    "url": "送信先の URL",
    "token": "アクセストークン",
    "to": "宛先",
    "sender": "差出人",
    "address": "アドレス",
    "username": "ユーザー名",
    "password": "パスワード",
    "proxy": "プロキシ",
    "buzzer": "ブザー",
    "model": "機種",
    "email": "メール",
    "line": "LINE",
    "line-works": "LINE WORKS",
    # Roles
    "administrator": "管理者",
    "operator": "運用担当者",
    "officer": "自治体の担当者",
    "site_manager": "拠点管理者",
    "viewer": "閲覧者",
    # Scopes
    "view": "閲覧",
    "display": "表示画面",
    "draft": "メッセージの作成",
    "approve": "メッセージの承認",
    "stop": "メッセージの停止",
    "sites": "拠点の管理",
    "drills": "訓練と動作試験",
    "operate": "運用操作",
    "audit": "監査ログの閲覧",
    "administer": "アカウント管理",
    "account": "本人の設定",
}
