"""Our own small tables, and the forms in which Japanese offices save them."""

import csv
import io
from typing import NamedTuple

import openpyxl

TITLE = "令和12年度　一覧表（総務課）"
_WIDE = str.maketrans("0123456789.-", "０１２３４５６７８９．－")


class Table(NamedTuple):
    english: str
    japanese: str
    body: str

    def rows(self, header=None):
        return list(csv.reader([header or self.english, *self.body.splitlines()]))


CELLS = Table(
    "mcc,mnc,tac,eci,lat,lon,radius_m,municipality,name",
    "国番号,事業者コード,トラッキングエリア,セルID,緯度,経度,半径（m）,市区町村コード,局名",
    "440,10,1,257,41.77,140.73,1500,01202,函館駅前\n"
    '440,10,1,258,41.82,140.65,4000,01202 01236,"北斗, 港"\n'
    "440,10,2,513,38.43,141.3,2000,04202,石巻ソーラー\n"
    "440,10,3,769,43.21,141.78,2000,01210,岩見沢\n"
    "440,10,4,1025,33.56,133.53,2000,39201,高知城\n",
)
SITES = Table(
    "id,name,lat,lon,avs30,group",
    "拠点ID,名称,緯度,経度,AVS30,グループ",
    "101,函館工場,41.77,140.73,250,製造\n102,石巻倉庫（表側）,38.43,141.3,180,物流\n",
)
QUAKES = Table(
    "id,lat,lon,depth_km,magnitude",
    "地震ID,北緯,東経,深さ（km）,マグニチュード",
    "1,40.9,142.3,50,7.5\n2,38.2,142,30,7.1\n3,39.5,142.2,20,6.8\n",
)
RECORDS = Table(
    "quake,site,intensity",
    "地震ID,拠点ID,計測震度",
    "1,101,4.9\n1,102,3.8\n2,101,2.9\n2,102,5.3\n3,101,3.1\n3,102,4.2\n",
)
TRACE = Table(
    "t,node,x,y",
    "時刻,ノード,X（m）,Y（m）",
    "0,1,0,0\n0,2,80.5,0\n0,3,400,-10\n10,1,0,0\n10,2,320,0\n10,3,400,-10\n",
)


def text(rows, delimiter=","):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows(rows)
    return file.getvalue()


def _is_number(value):
    return value.removeprefix("-").replace(".", "", 1).isdigit()


def workbook(rows):
    """Excel takes whatever looks like a number for one, and so drops a code's zero."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["表紙"])
    sheet = book.create_sheet("一覧")
    for row in rows:
        sheet.append([float(value) if _is_number(value) else value or None for value in row])
    book.save(file)
    return file.getvalue()


def _titled(rows):
    return [[TITLE, *[""] * (len(rows[0]) - 1)], [], *rows]


def _spaced(rows):
    return [each for row in rows for each in (row, [""] * len(row), [])]


def _wide(rows):
    return [[v.translate(_WIDE) if _is_number(v) else v for v in row] for row in rows]


def _japanese(table):
    return table.rows(table.japanese)


FORMS = {
    "shift_jis": lambda table: text(table.rows()).encode("cp932"),
    "euc_jp": lambda table: text(_japanese(table)).encode("euc_jp"),
    "bom": lambda table: text(table.rows()).encode("utf-8-sig"),
    "utf16_tabs": lambda table: text(table.rows(), "\t").encode("utf-16"),
    "xlsx": lambda table: workbook(table.rows()),
    "title": lambda table: text(_titled(table.rows())).encode(),
    "blank_rows": lambda table: text(_spaced(table.rows())).encode(),
    "letter_case": lambda table: text(table.rows(table.english.upper())).encode(),
    "japanese_headings": lambda table: text(_japanese(table)).encode(),
    "full_width": lambda table: text(_wide(table.rows())).encode(),
    "all_in_csv": lambda table: text(_titled(_spaced(_wide(_japanese(table))))).encode("cp932"),
    "all_in_xlsx": lambda table: workbook(_titled(_spaced(_japanese(table)))),
}


def clean(table):
    return text(table.rows()).encode()
