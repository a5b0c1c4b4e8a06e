Model status
Optimal

# Primal solution values
Feasible
Objective 10
Objective_bound 9.999999
MIP_rel_gap 1e-07
# Columns 30
tardiness(rye) 0
tardiness(flat) 0
tardiness(bun) 10
start(rye,Mix) 0
start(rye,Proof) 10
start(rye,Bake) 70
completion(rye) 110
start(flat,Mix) 10
start(flat,Bake) 25
completion(flat) 70
start(bun,Mix) 25
start(bun,Proof) 35
start(bun,Bake) 80
completion(bun) 110
station(rye,Bake,1) 0
station(rye,Bake,2) 1
station(flat,Bake,1) 0
station(flat,Bake,2) 1
station(bun,Bake,1) 1
station(bun,Bake,2) 0
ahead(rye,flat,Bake) 0
ahead(flat,rye,Bake) 1
ahead(rye,bun,Bake) 0
ahead(bun,rye,Bake) 0
ahead(flat,bun,Bake) 0
ahead(bun,flat,Bake) 0
ahead(rye,flat,Mix) 1
ahead(rye,bun,Mix) 1
ahead(flat,bun,Mix) 1
nowait_manne_n_838507e4119d 1
# Rows 46
r_l_no_wait(rye,Mix)_ 10
r_u_no_wait(rye,Mix)_ 10
r_l_no_wait(rye,Proof)_ 60
r_u_no_wait(rye,Proof)_ 60
c_e_no_wait(rye,Bake)_ 40
r_l_no_wait(flat,Mix)_ 15
r_u_no_wait(flat,Mix)_ 15
c_e_no_wait(flat,Bake)_ 45
r_l_no_wait(bun,Mix)_ 10
r_u_no_wait(bun,Mix)_ 10
r_l_no_wait(bun,Proof)_ 45
r_u_no_wait(bun,Proof)_ 45
c_e_no_wait(bun,Bake)_ 30
c_e_one_station(rye,Bake)_ 1
c_e_one_station(flat,Bake)_ 1
c_e_one_station(bun,Bake)_ 1
c_u_take_turns(rye,flat,Bake,1)_ -1
c_u_take_turns(rye,flat,Bake,2)_ 1
c_u_take_turns(rye,bun,Bake,1)_ 1
c_u_take_turns(rye,bun,Bake,2)_ 1
c_u_take_turns(flat,bun,Bake,1)_ 1
c_u_take_turns(flat,bun,Bake,2)_ 1
c_u_one_direction(rye,flat,Bake)_ 1
c_u_one_direction(rye,bun,Bake)_ 0
c_u_one_direction(flat,bun,Bake)_ 0
c_u_in_order(rye,flat,Mix)_ 255
c_u_in_order(rye,bun,Mix)_ 240
c_u_in_order(flat,rye,Mix)_ -310
c_u_in_order(flat,bun,Mix)_ 305
c_u_in_order(bun,rye,Mix)_ -265
c_u_in_order(bun,flat,Mix)_ -275
c_u_in_order(rye,flat,Bake)_ 45
c_u_in_order(rye,bun,Bake)_ -10
c_u_in_order(flat,rye,Bake)_ 250
c_u_in_order(flat,bun,Bake)_ -55
c_u_in_order(bun,rye,Bake)_ 10
c_u_in_order(bun,flat,Bake)_ 55
c_u_tardiness_covers(rye)_ 110
c_u_tardiness_covers(flat)_ 70
c_u_tardiness_covers(bun)_ 100
c_u_work_ahead(rye,Mix)_ -25
c_u_work_ahead(flat,Mix)_ -10
c_u_work_ahead(bun,Mix)_ 0
c_u_no_overtaking(flat,rye,Mix,Bake)_ -1
c_u_no_overtaking(flat,bun,Mix,Bake)_ 1
c_e_stamp_ 1

# Dual solution values
None

# Basis
HiGHS_basis_file v2
None
