from concurrent.futures import ThreadPoolExecutor

from gateway.runtime.orders import sender


def test_orders_that_go_together_build_the_contract_once():
    sender._built_contract.cache_clear()
    with ThreadPoolExecutor(8) as pool:
        contracts = list(pool.map(lambda _: sender._contract(), range(8)))

    assert len(set(map(id, contracts))) == 1
