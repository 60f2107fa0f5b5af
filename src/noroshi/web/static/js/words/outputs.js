// Chat, speech and the other newer kinds of output.

export default {
  "output.chat": ["チャット・メール", "Chat or e-mail"],
  "output.chat_url": ["送信先の URL", "URL to post to"],
  "output.incoming_hint": [
    "Incoming Webhook の URL を貼り付けてください。保存後は表示されません。",
    "Paste the incoming webhook's URL. It is not shown again.",
  ],
  "output.language": ["通知の言語", "Language of the messages"],
  "output.line_hint": [
    "api.line.me:443 への接続の許可が必要です。",
    "Your organisation must be allowed to reach api.line.me:443.",
  ],
  "output.line_to": ["送信先のユーザー ID またはグループ ID", "User or group id"],
  "output.line_token": ["チャネルアクセストークン", "Channel access token"],
  "output.mail_sender": ["差出人", "From"],
  "output.mail_to": ["宛先（複数はカンマ区切り）", "To, separated by commas"],
  "output.modbus-rtu-over-tcp": [
    "接点 (Modbus RTU over TCP、Waveshare の初期設定)",
    "Contact (Modbus RTU over TCP, as Waveshare ships)",
  ],
  "output.ntfy_hint": [
    "トピックの URL（https://ntfy.sh/トピック名 など）です。保存後は表示されません。",
    "The topic's URL, such as https://ntfy.sh/TOPIC. It is not shown again.",
  ],
  "output.ntfy_token": ["アクセストークン（任意）", "Access token (optional)"],
  "output.proxy": ["プロキシ（任意）", "Proxy (optional)"],
  "output.service": ["サービス", "Service"],
  "output.service.discord": ["Discord", "Discord"],
  "output.service.email": ["メール (SMTP)", "E-mail (SMTP)"],
  "output.service.line": ["LINE", "LINE"],
  "output.service.line-works": ["LINE WORKS", "LINE WORKS"],
  "output.service.ntfy": ["ntfy", "ntfy"],
  "output.service.slack": ["Slack", "Slack"],
  "output.service.teams": ["Microsoft Teams", "Microsoft Teams"],
  "output.speech": ["音声放送", "Speech"],
  "output.teams_hint": [
    "Teams のワークフローで作成した Webhook の URL を貼り付けてください。保存後は表示されません。",
    "Paste the URL of a webhook made in Teams' Workflows. It is not shown again.",
  ],
  "output.whsec_hint": [
    "whsec_ に base64 を続けた形にすると、Standard Webhooks のライブラリで検証できます。",
    "Standard Webhooks libraries can verify only with whsec_ followed by base64.",
  ],
};
