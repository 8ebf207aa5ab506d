"""Which encoding a text file is in."""

import codecs
import math
import re
import unicodedata
from itertools import pairwise
from typing import IO

from ogcapi.errors import SourceError

STRAY_BYTES = "ogcapi-cp1252"
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII of each code page's languages, commonest first.
LATIN = {
    "cp1250": ("łóęążśćńź", "íáéěřýčšžůúňťď", "áéöóőíüúű", "ăîâşţ", "čšžćđ", "áíčýžšéúľťôňäďĺŕó"),
    "cp1254": ("ıüşçğöİâ",),
    "cp1257": ("āīēšūņļžķģč", "ėšųįžūąčę"),
}
SCRIPTS = {
    "cp1251": "оаеинрстквлмпудяыгбьзчйхжшюіцщэфїёєъўјљњ",
    "cp1253": "αοιετνρσκηλπμςυάίόέγήδωύχθφβώξζψϊ",
    "cp1255": "יוהלרמאתבשנעדקחפםסכגטצןזךףץ",
    "cp1256": "الميورنةبتدعسهقفكحجأصشطخىزإضغثذئءظؤآ",
    "cp874": "านรอกเงม่ยล้วัีดทสิตะบปคหแพขจใไช็ูุืโำ์ึถผซศณธษญภฟฉฐฝ",
}
# Lead bytes of the everyday characters in each double-byte code page.
WIDE = {
    "cp932": (range(0x81, 0x84), range(0x88, 0x99)),
    "cp949": (range(0xA1, 0xA4), range(0xB0, 0xC9)),
    "cp936": (range(0xA1, 0xA4), range(0xB0, 0xD8)),
    "cp950": (range(0xA1, 0xC7),),
}
WORD = re.compile(rb"[A-Za-z\x80-\xff][@-~\x80-\xff]*")
SIGNS = "°µ²³¹‰±·×’‘´“”„«»–—…\xa0ºª"  # noqa: RUF001


def _stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _stray_bytes)


def detect_encoding(file: IO[bytes], name: str) -> tuple[str, str]:
    """The encoding, and a note for the publisher if it had to be guessed."""
    start = file.read(4096)
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding, ""
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", ""
    file.seek(0)
    words = _foreign_words(file)
    odd = [word for word in words if not _decodes(word, "utf-8")]
    if not odd:
        return "utf-8", ""
    if _is_western(odd):
        # A Western word is next to never valid UTF-8, so a mix is a UTF-8 file edited elsewhere.
        encoding = "cp1252" if len(odd) == len(words) else "utf-8"
        example = odd[0].decode("cp1252")
    else:
        encoding = _likeliest(words, name)
        example = odd[0].decode(encoding)
    page = "cp1252" if encoding == "utf-8" else encoding
    return encoding, f'Text such as "{example}" was read as {page}; --encoding names another.'


def _foreign_words(file: IO[bytes]) -> list[bytes]:
    """Distinct words with bytes beyond ASCII, from the first block that is not UTF-8."""
    while block := file.read(1 << 20) + file.readline(1 << 20):
        if not block.isascii() and not _decodes(block, "utf-8"):
            return [word for word in dict.fromkeys(WORD.findall(block)) if not word.isascii()][:500]
    return []


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _is_western(words: list[bytes]) -> bool:
    if not _decodes(b" ".join(words), "cp1252"):
        return False
    texts = [word.decode("cp1252") for word in words]
    strange = sum(not _reads_as_latin(text) for text in texts)
    return strange <= len(texts) // 10


def _reads_as_latin(word: str) -> bool:
    if re.search(r"[^\W\d][³¹][^\W\d]|^³[^\W\d]|^[º¹ª][^\W\d]{2}", word):
        return False
    for part in re.split(f"[{SIGNS}]", word):
        foreign = [letter for letter in part if not letter.isascii()]
        if len(part) > 1 and not all(letter.isalpha() for letter in foreign):
            return False
        if len(foreign) == len(part) > 2 or re.search(r"[^\0-\x7f]{4}", part):
            return False
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(part)):
            return False
    return True


def _likeliest(words: list[bytes], name: str) -> str:
    data = b" ".join(words)
    scores = {page: _score(data, page) for page in (*LATIN, *SCRIPTS, *WIDE)}
    best, *others = sorted(scores, key=scores.__getitem__, reverse=True)
    reading = data.decode(best, "replace")
    rivals = [
        page
        for page in others
        if scores[page] > scores[best] - 2 and data.decode(page, "replace") != reading
    ]
    if scores[best] == -math.inf or rivals:
        choices = [page for page in (best, *rivals) if scores[page] > -math.inf] or ["cp1252"]
        examples = " or ".join(
            f'--encoding {page} ("{words[0].decode(page, "replace")}")' for page in choices[:3]
        )
        raise SourceError(f"{name} is not UTF-8, and its code page is unclear. Pass {examples}.")
    return best


def _score(data: bytes, page: str) -> float:
    """Roughly the log-likelihood of the bytes beyond ASCII, were they text in that code page."""
    if not _decodes(data, page):
        return -math.inf
    text = unicodedata.normalize("NFC", data.decode(page))
    foreign = [letter for letter in text if not letter.isascii()]
    if page in WIDE:
        codes = [letter.encode(page, "replace") for letter in foreign]
        usual = sum(
            len(code) == 2
            and any(code[0] in leads for leads in WIDE[page])
            and (code[1] > 0xA0 or page in ("cp932", "cp950"))
            for code in codes
        )
        # Hangul fills fewer rows than Chinese, so text that stays inside them is likelier Korean.
        each = {"cp932": 6.5, "cp949": 7, "cp936": 7.5, "cp950": 8.2}[page]
        return -each * usual - 16 * (len(codes) - usual)
    if page in LATIN:
        misfits = sum(not _reads_as_latin(word) for word in text.split(" "))
    else:
        misfits = len(re.findall(r"[A-Za-z][^\W\0-\x7fµ]|[^\W\0-\x7fµ][A-Za-z]|ς\w", text))
        misfits += sum(a.islower() and b.isupper() for a, b in pairwise(text))
        misfits += sum(word.isupper() or word.islower() for word in text.split(" ")) // 4
    alphabets = LATIN.get(page) or (SCRIPTS[page],)
    return max(_letters(foreign, alphabet) for alphabet in alphabets) - 15 * misfits


def _letters(letters: list[str], alphabet: str) -> float:
    total = sum(1 / (rank + 4) for rank in range(len(alphabet)))
    score = 0.0
    for letter in letters:
        rank = alphabet.find(letter if letter in alphabet else letter.lower())
        score += math.log(1 / (rank + 4) / total) if rank >= 0 else -5 if letter in SIGNS else -12
    return score
