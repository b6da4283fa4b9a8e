"""A beginner's slips are explained, and none of them opens a door."""

import pytest

import fb_blocks as blocks
from identlab import IdentlabError, Plant, ReaderBehaviour, load_cards, save_cards


def test_text_is_no_switch_position():
    plant = Plant()
    door = plant.add_easyident()
    outputs = plant.run_job(blocks.EasyidentSetOutputs(door.channel), relay="off")
    cards = [blocks.EasyidentCard("010055EEAD", relay="no")]
    download = plant.run_job(blocks.EasyidentDownloadCards(door.channel), cards=cards)
    assert outputs.status is download.status is blocks.Status.BAD_INPUT
    assert (door.device.relay, list(door.device.commands)) == (False, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [("card,realy\n010055EEAD,no\n", "nearly 'relay'"), ("name;phone\nA;0171234567\n", "'phone'")],
)
def test_a_card_list_in_doubt_is_refused(tmp_path, text, message):
    (tmp_path / "cards.csv").write_text(text)
    with pytest.raises(IdentlabError, match=message):
        load_cards(tmp_path / "cards.csv")


def test_numbers_can_be_saved_as_they_can_be_downloaded(tmp_path):
    save_cards(tmp_path / "cards.csv", ["010055EEAD"])
    assert load_cards(tmp_path / "cards.csv") == [blocks.EasyidentCard("010055EEAD")]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda plant: blocks.K1ReadTag(plant.add_k1()), "as in gate.channel"),
        (lambda plant: blocks.Cis3aRead(plant.add_k1().channel), "its kind of reader"),
        (lambda plant: plant.add_k1().device.present(0x001F37BD92), "is text"),
        (lambda plant: plant.add_k1_pfb(behaviour="slow"), "is a ReaderBehaviour"),
        (lambda plant: plant.add_k1(port="sim"), "leave out its port"),
        (lambda plant: plant.run_for("1s"), "number of milliseconds"),
        (lambda plant: ReaderBehaviour(delay=1.5), "whole bus cycles"),
    ],
)
def test_the_error_says_what_is_wanted(slip, message):
    with pytest.raises((TypeError, ValueError, IdentlabError), match=message):
        slip(Plant())
