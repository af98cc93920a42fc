from fatiguelib.cli.main import main
from fatiguelib.workbook.execute import read_notebook


def test_a_copy_is_complete_and_never_overwrites(tmp_path, root):
    edited = tmp_path / "notebooks" / "02_rail_steel.ipynb"
    edited.parent.mkdir()
    edited.write_text("my notes")
    assert main(["init", str(tmp_path)]) == 0
    assert edited.read_text() == "my notes"
    for source in [*root.glob("notebooks/*.ipynb"), *root.glob("data/**/*.*")]:
        if source.name != edited.name:
            assert (tmp_path / source.relative_to(root)).read_bytes() == source.read_bytes()


def test_a_copy_without_solutions_has_an_empty_cell_for_each_and_no_answer(tmp_path, root):
    assert main(["init", str(tmp_path), "--without-solutions"]) == 0
    for source in root.glob("notebooks/*.ipynb"):
        copy = tmp_path / "notebooks" / source.name
        cells, text = read_notebook(copy).cells, copy.read_text(encoding="utf-8")
        empty = [cell for cell in cells if cell.metadata.get("tags") == ["exercise"]]
        assert len(empty) >= text.count("exercises.check(")
        assert not any(cell.source for cell in empty)
        assert '"solution"' not in text and "` = " not in "".join(str(c.get("outputs")) for c in cells)
