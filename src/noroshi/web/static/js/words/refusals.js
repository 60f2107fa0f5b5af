// The refusals that the pages word themselves. The server words all the others.

export default {
  "refusal.blank": ["本文の［ ］の部分を埋めてください。", "Fill in each ［blank］ in the text."],
  "refusal.csrf": [
    "別の画面でログインし直したようです。再読み込みしてください。",
    "You seem to have logged in again elsewhere. Reload this page.",
  ],
  "refusal.empty": [
    "定型文を選ぶか、本文を入力してください。",
    "Choose a template, or write the text.",
  ],
  "refusal.exists": ["その名前はすでに使われています。", "That name is taken."],
  "refusal.no_area": [
    "市区町村を選ぶか、範囲を描いてください。",
    "Choose a municipality, or draw an area.",
  ],
  "refusal.not_found": [
    "見つかりません。削除されたか、閲覧の権限がありません。",
    "Not found. It has gone, or is not yours to see.",
  ],
  "refusal.number": ["範囲内の数値を入力してください。", "Type a number within the range."],
  "refusal.other": ["処理できませんでした。", "That did not work."],
  "refusal.passwords_differ": ["2つのパスワードが一致しません。", "The two passwords differ."],
  "refusal.unanswered": [
    "サーバーから応答がありません。操作が完了したかどうか確認してください。",
    "The server did not answer. Check whether it was done.",
  ],
  "refusal.unfinished_shape": [
    "描きかけの範囲を確定するか、キャンセルしてください。",
    "Finish or cancel the shape that you are drawing.",
  ],
  "refusal.unidentified": [
    "ログインの有効期限が切れました。もう一度ログインしてください。",
    "Your session has ended. Log in again.",
  ],
  "refusal.unreachable": ["サーバーに接続できません。", "The server cannot be reached."],
};
