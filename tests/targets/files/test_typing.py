"""Files that were typed or pasted together by hand."""

from targets.files import Layout, read_table

LAYOUT = Layout(("region", "year", "value"))


def read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(b"region,year,value\n" + content)
    return read_table(path, LAYOUT)


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    content = "Türkiye,2000,1\nCuraçao,2000,2\n".encode() + "Réunion,2000,3\n".encode("cp1252")
    assert read(tmp_path, content).frame["region"].tolist() == ["Türkiye", "Curaçao", "Réunion"]


def test_another_code_page_gets_a_note(tmp_path):
    (note,) = read(tmp_path, "Сибирь,2000,1\n".encode("cp1251")).notes
    assert "save the file as UTF-8" in note
    assert not read(tmp_path, "Türkiye,2000,1\n".encode("cp1252")).notes


def test_full_width_letters_and_digits(tmp_path):
    frame = read(tmp_path, "\uff23\uff28\uff29,2000,\uff18\uff0e\uff15\n".encode()).frame
    assert (frame["region"][0], frame["value"][0]) == ("CHI", 8.5)


def test_a_row_of_units_is_left_out_with_a_note(tmp_path):
    table = read(tmp_path, b",,PJ\nCHI,2000,1\n")
    assert len(table.frame) == 1
    assert table.notes == ["table.csv, row 2: not data, so left out ('PJ')."]
