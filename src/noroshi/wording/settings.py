"""Errors that any section of the configuration can have."""

from noroshi.wording.text import Wording


class SettingsText:
    NO_SUCH_KEY = Wording("there is no such key", "このキーはありません")
    BAD_ADDRESS = Wording(
        "{text!r} is not HOST:PORT, such as 127.0.0.1:8080",
        "{text:q}は 127.0.0.1:8080 のような「ホスト:ポート」の形ではありません",
    )
    SECRET_SOURCE = Wording(
        'give a secret as {{ file = "PATH" }} or {{ env = "NAME" }}',
        '秘密情報は {{ file = "PATH" }} か {{ env = "NAME" }} の形で指定してください',
    )
    VARIABLE_NOT_SET = Wording(
        "the environment variable {name} is not set", "環境変数 {name} が設定されていません"
    )
    SECRET_NOT_UTF8 = Wording(
        "a secret must be UTF-8 text", "秘密情報は UTF-8 のテキストにしてください"
    )
    SECRET_LENGTH = Wording(
        "a secret has 1 to {limit:,} characters", "秘密情報は1〜{limit:,}文字にしてください"
    )
    DID_YOU_MEAN = Wording("did you mean {name}?", "{name} の誤りではありませんか")


class ValidationText:
    """pydantic's messages, named for its error types. `{x:|}` leaves a value out."""

    INPUT = Wording("Input", "値")
    IT = Wording("it", "値")
    OTHER = Wording("{message}", "値が正しくありません（{message}）")
    GREATER_THAN = Wording(
        "{subject} should be greater than {gt}", "{subject}は{gt}より大きくしてください"
    )
    GREATER_THAN_EQUAL = Wording(
        "{subject} should be greater than or equal to {ge}", "{subject}は{ge}以上にしてください"
    )
    LESS_THAN = Wording("{subject} should be less than {lt}", "{subject}は{lt}未満にしてください")
    LESS_THAN_EQUAL = Wording(
        "{subject} should be less than or equal to {le}", "{subject}は{le}以下にしてください"
    )
    FINITE_NUMBER = Wording(
        "{subject} should be a finite number", "{subject}は有限の数にしてください"
    )
    INT_TYPE = Wording("{subject} should be a valid integer", "{subject}は整数にしてください")
    INT_PARSING = Wording(
        "{subject} should be a valid integer, unable to parse string as an integer",
        "{subject}を整数として読めません",
    )
    INT_FROM_FLOAT = Wording(
        "{subject} should be a valid integer, got a number with a fractional part",
        "{subject}は小数ではなく整数にしてください",
    )
    FLOAT_TYPE = Wording("{subject} should be a valid number", "{subject}は数値にしてください")
    FLOAT_PARSING = Wording(
        "{subject} should be a valid number, unable to parse string as a number",
        "{subject}を数値として読めません",
    )
    BOOL_TYPE = Wording(
        "{subject} should be a valid boolean", "{subject}は true か false にしてください"
    )
    BOOL_PARSING = Wording(
        "{subject} should be a valid boolean, unable to interpret input",
        "{subject}を true とも false とも読めません",
    )
    STRING_TYPE = Wording(
        "{subject} should be a valid string", "{subject}は引用符で囲んだ文字列にしてください"
    )
    LIST_TYPE = Wording(
        "{subject} should be a valid list", "{subject}は [ ] で囲んだ配列にしてください"
    )
    TUPLE_TYPE = Wording(
        "{subject} should be a valid tuple", "{subject}は [ ] で囲んだ配列にしてください"
    )
    FROZEN_SET_TYPE = Wording(
        "{subject} should be a valid frozenset", "{subject}は [ ] で囲んだ配列にしてください"
    )
    DICT_TYPE = Wording(
        "{subject} should be a valid dictionary", "{subject}はキーと値のテーブルにしてください"
    )
    MODEL_TYPE = Wording(
        "{subject} should be a valid dictionary or instance of {class_name}",
        "{subject}はキーと値のテーブル（{class_name}）にしてください",
    )
    MODEL_ATTRIBUTES_TYPE = Wording(
        "{subject} should be a valid dictionary or object to extract fields from",
        "{subject}はキーと値のテーブルにしてください",
    )
    DATE_TYPE = Wording("{subject} should be a valid date", "{subject}は日付にしてください")
    LITERAL_ERROR = Wording(
        "{subject} should be {expected}", "{subject}は {expected} にしてください"
    )
    PATH_TYPE = Wording(
        "{subject} is not a valid path for <class 'pathlib.Path'>",
        "{subject}はファイルのパスにしてください",
    )
    MISSING = Wording("Field required", "入力が必要です")
    EXTRA_FORBIDDEN = Wording("Extra inputs are not permitted", "不明なキーです")
    STRING_TOO_SHORT = Wording(
        "String should have at least {min_length} {min_length:character|characters}",
        "{min_length}文字以上にしてください",
    )
    STRING_TOO_LONG = Wording(
        "String should have at most {max_length} {max_length:character|characters}",
        "{max_length}文字以内にしてください",
    )
    STRING_PATTERN_MISMATCH = Wording(
        "String should match pattern '{pattern}'", "使えない文字が含まれているか、空です{pattern:|}"
    )
    TOO_SHORT = Wording(
        "{field_type} should have at least {min_length} {min_length:item|items} after "
        "validation, not {actual_length}",
        "{min_length}件以上必要ですが、{actual_length}件です{field_type:|}",
    )
    TOO_LONG = Wording(
        "{field_type} should have at most {max_length} {max_length:item|items} after "
        "validation, not {actual_length}",
        "{max_length}件までですが、{actual_length}件あります{field_type:|}",
    )
    UNION_TAG_INVALID = Wording(
        "Input tag '{tag}' found using {discriminator} does not match any of the expected "
        "tags: {expected_tags}",
        "{discriminator} の「{tag}」は {expected_tags} のいずれでもありません",
    )
    UNION_TAG_NOT_FOUND = Wording(
        "Unable to extract tag using discriminator {discriminator}",
        "{discriminator} を指定してください",
    )
    JSON_INVALID = Wording("Invalid JSON: {error}", "JSON の書き方に誤りがあります：{error}")
    URL_PARSING = Wording(
        "{subject} should be a valid URL, {error}", "{subject}を URL として読めません（{error}）"
    )
    URL_SCHEME = Wording(
        "URL scheme should be {expected_schemes}",
        "URL のスキームは {expected_schemes} にしてください",
    )


BY_ERROR_TYPE = {
    "greater_than": ValidationText.GREATER_THAN,
    "greater_than_equal": ValidationText.GREATER_THAN_EQUAL,
    "less_than": ValidationText.LESS_THAN,
    "less_than_equal": ValidationText.LESS_THAN_EQUAL,
    "finite_number": ValidationText.FINITE_NUMBER,
    "int_type": ValidationText.INT_TYPE,
    "int_parsing": ValidationText.INT_PARSING,
    "int_from_float": ValidationText.INT_FROM_FLOAT,
    "float_type": ValidationText.FLOAT_TYPE,
    "float_parsing": ValidationText.FLOAT_PARSING,
    "bool_type": ValidationText.BOOL_TYPE,
    "bool_parsing": ValidationText.BOOL_PARSING,
    "string_type": ValidationText.STRING_TYPE,
    "list_type": ValidationText.LIST_TYPE,
    "tuple_type": ValidationText.TUPLE_TYPE,
    "frozen_set_type": ValidationText.FROZEN_SET_TYPE,
    "dict_type": ValidationText.DICT_TYPE,
    "model_type": ValidationText.MODEL_TYPE,
    "model_attributes_type": ValidationText.MODEL_ATTRIBUTES_TYPE,
    "date_type": ValidationText.DATE_TYPE,
    "literal_error": ValidationText.LITERAL_ERROR,
    "path_type": ValidationText.PATH_TYPE,
    "missing": ValidationText.MISSING,
    "extra_forbidden": ValidationText.EXTRA_FORBIDDEN,
    "string_too_short": ValidationText.STRING_TOO_SHORT,
    "string_too_long": ValidationText.STRING_TOO_LONG,
    "string_pattern_mismatch": ValidationText.STRING_PATTERN_MISMATCH,
    "too_short": ValidationText.TOO_SHORT,
    "too_long": ValidationText.TOO_LONG,
    "union_tag_invalid": ValidationText.UNION_TAG_INVALID,
    "union_tag_not_found": ValidationText.UNION_TAG_NOT_FOUND,
    "json_invalid": ValidationText.JSON_INVALID,
    "url_parsing": ValidationText.URL_PARSING,
    "url_scheme": ValidationText.URL_SCHEME,
    "enum": ValidationText.LITERAL_ERROR,
}
