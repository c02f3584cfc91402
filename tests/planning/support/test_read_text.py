import pytest

from planning.support.files import read_text

RUSSIAN = "Москва,Новосибирск,Центральная больница,Школа на площади,Северный вокзал,Пожарная часть"
NAMES = [
    ("cp1252", "café"),
    ("cp1252", "Zürich,São João,Besançon,Málaga,Århus,Tromsø,Hôpital général,Straße,Coruña"),
    ("cp1251", RUSSIAN),
    ("koi8_r", RUSSIAN),
    ("cp1250", "Łódź,Gdańsk,Wrocław,Białystok,Częstochowa,Świętokrzyska,Szkoła główna,Poznań"),
    ("cp1253", "Αθήνα,Θεσσαλονίκη,Γενικό νοσοκομείο,Δημοτικό σχολείο,Κεντρική πλατεία,Λιμάνι"),
    ("shift_jis", "東京駅,さいたま市役所,中央病院,みなとみらい,コミュニティセンター,大阪の学校"),
    ("gbk", "北京市人民医院,上海火车站,中心广场,第一中学,城市公园,国家图书馆"),
]


@pytest.mark.parametrize(("encoding", "names"), NAMES, ids=[encoding for encoding, _ in NAMES])
def test_code_pages_are_found(tmp_path, caplog, encoding, names):
    text = "id,x,y\n" + "".join(f"{name},12.5,{row}\n" for row, name in enumerate(names.split(",")))
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a.csv", 1) == text
    assert "not UTF-8, so read as" in caplog.text


def test_a_stray_byte_spoils_only_itself(tmp_path, caplog):
    (tmp_path / "a.csv").write_bytes("id\ncafé\n".encode() + b"a\xffb\n")
    assert read_text(tmp_path / "a.csv", 1) == "id\ncafé\na\ufffdb\n"
    assert "line 3" in caplog.text
