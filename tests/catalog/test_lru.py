from catalog.storage.caches import Lru


def test_the_least_recently_used_go_first_and_a_replaced_value_is_weighed_once():
    cache = Lru(lambda: 6, len)
    for key, value in ("a", "11"), ("b", "22"), ("a", "333"), ("c", "4"):
        cache.put(key, value)
    assert cache.get_or_put("b", lambda: "new") == "22"
    cache.put("d", "5")
    assert [cache.get(key) for key in "abcd"] == [None, "22", "4", "5"]
    cache.put("e", "too large")
    assert (cache.entries, cache.size) == ({}, 0)
